"""Broken relays, resistors, wires and sensors are found and named; noise and healthy loads are not."""

import json

import pytest

from pack_rig import (
    READY,
    RUN,
    at,
    board,
    codes,
    coils_after,
    entered,
    first,
    quick,
    reaction_ms,
    run,
    simulate,
    states,
)

STOP = at(2.4, vcu="stop", request="discharge")
BLIND = {f"switches__relays__{n}__aux": None for n in range(4)}


@pytest.mark.parametrize("welded", [[1], [4], [1, 4]])
def test_a_welded_contactor_keeps_the_discharge_resistor_off_the_pack(welded):
    found = run(
        5, *RUN, *(at(2.2, fault="weld", index=n) for n in welded), STOP, at(4.2, fault="power_cycle")
    )
    assert first(found) == ("relay_welded", welded[0])
    assert coils_after(found, 2.2) == [[]]


def test_without_contacts_one_probe_finds_both_mains_welded_and_a_reboot_does_not_repeat_it():
    welds = [at(2.2, fault="weld", index=n) for n in (1, 4)]
    with simulate(6, *RUN, *welds, STOP, at(4.5, fault="power_cycle"), on=quick(**BLIND)).run() as simulation:
        assert simulation.history.faults[0]["code"] == "relay_welded"
        assert 0.05 < simulation.world.circuit.resistor_on_pack_s < 0.15


def test_without_contacts_a_healthy_stop_is_no_weld():
    assert codes(run(4, *RUN, at(2.1, load_a=90), STOP, on=quick(**BLIND))) == []


def test_without_contacts_a_main_that_does_not_close_shows_on_the_link():
    found = run(10, READY, at(0, fault="stuck_open", index=1), on=quick(**BLIND))
    assert states(found)[-2:] == ["active", "emergency"]


@pytest.mark.parametrize("relay", [1, 2, 3, 4])
def test_a_stuck_open_relay_is_named(relay):
    assert first(run(2.5, at(0, fault="stuck_open", index=relay), READY)) == ("relay_stuck_open", relay)


@pytest.mark.parametrize("relay", [1, 2, 3, 4])
def test_nothing_closes_beside_a_welded_relay(relay):
    found = run(1.5, at(0.4, fault="weld", index=relay), READY)
    assert first(found) == ("relay_welded", relay)
    assert [2, 4] not in coils_after(found, 0)


def test_contactors_dropped_by_the_shutdown_circuit_are_not_called_stuck():
    found = run(3.5, *RUN, at(2.2, fault="shutdown_circuit", for_s=0.5))
    assert (codes(found), found["final"]["connected"]) == (["shutdown_circuit"], False)


def test_an_open_shutdown_circuit_in_idle_only_holds_the_start():
    found = run(2, at(0, fault="shutdown_circuit", for_s=1.5), READY)
    assert (codes(found), entered(found, "precharge") > 1.5) == ([], True)


@pytest.mark.parametrize("event", [{"fault": "link_short"}, {"fault": "resistor_open"}, {"load_a": 1.0}])
def test_a_precharge_that_leaves_its_curve_is_ended_long_before_its_time_out(event):
    found = run(3, at(0, **event), READY, on=board())
    assert codes(found) == ["precharge"]
    assert entered(found, "emergency") - entered(found, "precharge") < (1.5 if "load_a" in event else 0.35)


def test_the_mains_do_not_close_onto_a_link_that_falls_in_the_dead_time():
    t_s = entered(run(2, READY), "active")
    found = run(2.5, READY, at(t_s + 0.01, fault="link_short"))
    assert (codes(found), [1, 4] in coils_after(found, 0)) == (["precharge"], False)


@pytest.mark.parametrize("cell", [1, 2, 15, 16, 17, 100, 191, 192])
def test_an_open_sense_wire_is_named_within_a_second(cell):
    found = run(3.3, *RUN, at(2.2, fault="open_wire", index=cell))
    assert first(found) == ("open_wire", cell)
    assert reaction_ms(found, 2.2) < 1000


def test_a_dead_cell_is_not_mistaken_for_a_wire():
    assert first(run(1.5, at(1, cell=20, cell_v=0.1))) == ("cell_undervoltage", 20)


@pytest.mark.parametrize("fault", ["thermistor_open", "thermistor_short"])
def test_a_broken_thermistor_is_a_sensor_fault_not_a_temperature(fault):
    assert first(run(2, at(1, fault=fault, index=44))) == ("sensor", 44)


@pytest.mark.parametrize("load_a", [0, 5, 200, -20])
@pytest.mark.parametrize("fault", ["current_sensor_open", "current_sensor_frozen"])
def test_a_broken_current_sensor_is_found_at_any_load(fault, load_a):
    found = run(3, *RUN, at(2, load_a=load_a), at(2.3, fault=fault))
    assert codes(found) == ["sensor"]
    assert reaction_ms(found, 2.3) < 500


def test_a_current_sensor_that_is_alive_but_sees_nothing_fails_the_precharge():
    with simulate(2, READY) as simulation:
        hiss = iter(simulation.world.rng.normal(2.5 / 1.5, 0.0008, 20_000).tolist())
        simulation.pcb.analog_sources[26] = lambda: next(hiss)
        assert simulation.run().history.faults[0]["code"] == "sensor"


@pytest.mark.parametrize("link_v", [690, 0])
def test_the_link_must_agree_with_the_cell_sum(link_v):
    assert codes(run(3, *RUN, at(2.2, link_v=link_v))) == ["sensor"]


@pytest.mark.parametrize(("fault", "code"), [("board_frozen", "sensor"), ("board_restart", "cells_lost")])
@pytest.mark.parametrize("index", [1, 6, 12])
def test_a_cell_board_that_freezes_or_restarts_is_named(fault, code, index):
    assert first(run(3.5, at(1, fault=fault, index=index))) == (code, index)


def test_the_chain_comes_back_by_itself_once_it_is_mended():
    found = run(4, at(1, fault="chain_cut", index=4, for_s=1), at(3, request="reset"))
    assert states(found)[-3:] == ["emergency", "reset", "idle"]


def test_a_burst_of_bad_frames_and_a_glitch_on_a_cell_trip_nothing():
    glitches = [at(2.1, fault="chain_corrupt", for_s=0.1), at(2.5, cell=3, cell_v=4.6, for_s=0.02)]
    assert codes(run(8, *RUN, *glitches, at(3, fault="chain_corrupt", share=0.02))) == []


def test_a_current_may_flow_only_for_its_time():
    on = quick(limits__timed=[{"current_a": 150, "for_s": 1.0}, {"current_a": -10, "for_s": 0.5}])
    assert codes(run(4, *RUN, at(2.2, load_a=160, for_s=0.9), on=on)) == []
    assert entered(run(4, *RUN, at(2.2, load_a=160), on=on), "emergency") == pytest.approx(3.2, abs=0.08)
    assert entered(run(4, *RUN, at(2.2, load_a=-15), on=on), "emergency") == pytest.approx(2.7, abs=0.08)


@pytest.mark.parametrize(
    ("event", "warning"),
    [
        ({"cell": 2, "cell_v": 4.23}, "cell_high"),
        ({"cell": 2, "cell_v": 3.1}, "cell_low"),
        ({"sensor": 2, "temperature_c": 57}, "hot"),
        ({"sensor": 2, "temperature_c": -17}, "cold"),
        ({"sensor": 2, "temperature_c": 32}, "heating_fast"),
        ({"load_a": 230}, "current_high"),
        ({"lv_v": 19.6}, "lv_low"),
    ],
)
def test_a_warning_comes_once_and_before_the_trip(event, warning):
    found = run(5, *RUN, at(2.8, **event))
    assert [row["code"] for row in found["warnings"]].count(warning) == 1
    assert codes(found) == []


def test_a_flat_lv_cell_is_named_and_at_last_cuts_our_power_with_the_boards_asleep():
    with simulate(8, at(1, fault="lv_cell_flat", index=4)).run() as simulation:
        fault = simulation.history.faults[0]
        assert (fault["code"], fault["index"]) == ("lv_undervoltage", 4)
        assert (simulation.pcb.powered, simulation.world.chips["monitor"].awake) == (False, 0)


def test_in_storage_the_cell_boards_sleep_and_no_run_starts():
    with simulate(
        5, at(1, request="sleep"), at(2, vcu="ready", for_s=0.5), at(2.5, vcu="idle"), at(3, request="wake")
    ) as s:
        s.run_until(2.9)
        assert (s.history.state, s.world.chips["monitor"].awake, s.world.switches.coils) == ("storage", 0, 0)
        assert (s.run().history.state, s.world.chips["monitor"].awake) == ("idle", 12)


def test_the_lamps_and_the_beeper():
    with simulate(9, *RUN, at(2.5, fault="imd")) as simulation:

        def seen(until_s):
            levels = []
            while simulation.now_s < until_s:
                simulation.run_until(simulation.now_s + 0.05)
                levels.append([simulation.pcb.outputs[f"io.B{n}"] for n in range(3)])
            return [set(column) for column in zip(*levels, strict=True)]

        simulation.run_until(0.3)
        assert seen(0.45) == [{0}, {0}, {0}]
        simulation.run_until(1.5)
        assert seen(2.4) == [{1}, {0}, {0}]
        simulation.run_until(4)
        assert seen(5) == [{0}, {1}, {0, 1}]


@pytest.mark.parametrize("event", [{"cell": 1, "cell_v": 4.3}, {"fault": "hang"}, {"load_a": 280}])
def test_bms_ok_falls_on_a_fault_and_on_a_hang(event):
    with simulate(3, at(0.5, press="start"), at(2.5, **event), on=board("example-96s4p")) as simulation:
        simulation.run_until(2.5)
        assert (simulation.history.state, simulation.pcb.outputs[15]) == ("active", 1)
        simulation.run_until(2.65)
        assert simulation.pcb.outputs[15] == 0


def test_an_imd_that_needs_time_after_power_on_is_waited_for_but_not_for_ever():
    found = run(3, on=quick(imd__startup_s=2))
    assert (states(found), entered(found, "idle") > 1.8) == (["reset", "idle"], True)
    assert codes(run(3, at(0, fault="imd"), on=quick(imd__startup_s=2))) == ["isolation"]


def test_the_sensors_offset_is_zeroed_and_a_small_true_current_still_counts():
    with simulate(32, at(2, vcu="ready"), at(4, load_a=0.5), current_offset_a=1.2).run() as simulation:
        counted_as = 3600 * json.loads(simulation.ask("report()"))["counted_ah"]
    link_as, bleed_as = 0.0021 * 768, 28 * 768 / 27_000
    assert counted_as == pytest.approx(28 * 0.5 + link_as, abs=bleed_as)


@pytest.mark.parametrize("wrap_us", [1 << 30, 1000 << 30])
@pytest.mark.parametrize("before_s", [0.1, 0.6, 1.8, 2.25])
def test_the_clock_may_wrap_at_any_moment(wrap_us, before_s):
    events = (*RUN, at(2, load="propulsion"), at(2.2, cell=9, cell_v=4.4))
    ticks_us = (wrap_us - round(before_s * 1e6)) // 1000 * 1000
    assert run(3.2, *events, ticks_us=ticks_us) == run(3.2, *events)


def test_a_chore_that_fails_is_counted_and_protection_goes_on():
    with simulate(3, *RUN, at(2.5, cell=1, cell_v=4.4)) as simulation:
        simulation.run_until(1)
        simulation.runtime.system.add_chore("broken", 0, lambda dt_ms: 1 / 0)
        simulation.run()
        assert [fault["code"] for fault in simulation.history.faults] == ["cell_overvoltage"]
        assert json.loads(simulation.ask('report("timing")'))["chores"]["broken"]["failures"] > 10
