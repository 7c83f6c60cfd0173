"""diy-4s: full and empty block one direction and recover; other faults latch; the chip protects by itself."""

import json

import pytest

from pack_rig import at, board, codes, coils_after, first, reaction_ms, run, simulate, states
from packwarden.errors import BadInput

DIY = board("diy-4s")
CHARGE, DISCHARGE = 1, 2


@pytest.mark.parametrize("series", [4, 7, 16])
def test_it_runs_from_boot_and_reads_its_cells_temperatures_and_current(series):
    events = [at(1, load_a=12.3), at(1, cell=series, cell_v=3.456), at(1, sensor=2, temperature_c=-7.5)]
    with simulate(
        1.5, *events, on=board("diy-4s", pack__series=series), current_offset_a=0.2
    ).run() as simulation:
        found = json.loads(simulation.ask('report("status", "cells")'))
    assert (found["state"], found["relays"], found["cells_mv"][-1]) == ("active", [1, 2], 3456)
    assert found["current_a"] == pytest.approx(12.3, abs=0.03)
    assert found["temperatures_c"] == pytest.approx([25, -7.5], abs=0.2)


def test_a_full_pack_blocks_only_charging_and_recovers():
    with simulate(400, at(1, load_a=-6), at(200, load_a=8), on=DIY, soc_pct=90, rates="slow") as simulation:
        simulation.run_until(199)
        world = simulation.world
        assert (simulation.history.state, world.circuit.current_a()) == ("full", 0)
        simulation.run_until(200.01)
        assert world.circuit.current_a() == 8
        assert (simulation.run().history.state, simulation.history.faults) == ("active", [])
        assert world.battery.peak_v < 4.21
        assert all(mask & DISCHARGE for _, mask in world.switches.coil_rows[2:])


def test_an_empty_pack_blocks_only_discharge_and_recovers():
    found = run(500, at(1, load_a=10), at(200, load_a=-4), on=DIY, soc_pct=12, rates="slow")
    assert (states(found)[:3], states(found)[-1], codes(found)) == (
        ["reset", "active", "empty"],
        "active",
        [],
    )
    assert all(CHARGE in coils for coils in coils_after(found, 1))


@pytest.mark.parametrize(
    ("cell_v", "state", "coils"), [(4.23, "full", [DISCHARGE]), (2.2, "empty", [CHARGE])]
)
def test_a_block_comes_within_100_ms_holds_through_a_reboot_and_has_hysteresis(cell_v, state, coils):
    near_v = 4.15 if state == "full" else 3.2
    events = [
        at(1, cell=2, cell_v=cell_v, for_s=2),
        at(2, fault="power_cycle"),
        at(3, cell=2, cell_v=near_v, for_s=3),
    ]
    found = run(8, *events, on=DIY)
    assert states(found) == ["reset", "active", state, "reset", state, "active"]
    assert coils_after(found, 1) == [coils, [], coils, [1, 2]]
    assert found["coils"][-4][0] < 1.1
    assert found["coils"][-1][0] > 6


@pytest.mark.parametrize(
    ("events", "code"),
    [
        ([{"load_a": 45}], "overcurrent"),
        ([{"load_a": -9}], "overcurrent"),
        ([{"load_a": 300, "for_s": 0.001}], "overcurrent"),
        ([{"sensor": 1, "temperature_c": 65}], "overtemperature"),
        ([{"fault": "open_wire", "index": 4}], "open_wire"),
        ([{"fault": "board_restart", "index": 1}], "cells_lost"),
        ([{"fault": "i2c_lost"}], "cells_lost"),
        ([{"cell": 1, "cell_v": 4.3}, {"cell": 2, "cell_v": 2.8}], "cell_undervoltage"),
        ([{"cell": 1, "cell_v": 4.3}, {"fault": "weld", "index": 1}, {"load_a": -3}], "relay_welded"),
    ],
)
def test_other_faults_latch_through_a_reboot_until_the_reset_button(events, code):
    events = [at(1, **{"for_s": 1} | fields) for fields in events]
    found = run(6.5, *events, at(3, fault="power_cycle"), at(5, press="reset"), on=DIY)
    assert (first(found)[0], states(found)[-3:]) == (code, ["emergency", "reset", "active"])
    assert [coils for t_s, coils in found["coils"] if t_s < 5][-1] == []
    assert found["coils"][-1][1] == [1, 2]


@pytest.mark.parametrize("temperature_c", [-5, 50])
def test_outside_its_charging_temperatures_it_only_discharges(temperature_c):
    for load_a, flows_a in ((-4, 0), (4, 4)):
        found = run(2, at(1, load_a=load_a), on=DIY, temperature_c=temperature_c)
        assert (found["final"]["current_a"], codes(found)) == (flows_a, [])


@pytest.mark.parametrize(
    ("event", "coils", "within_ms"),
    [
        ({"load_a": 120}, [], 0.05),
        ({"load_a": 43}, [CHARGE], 11),
        ({"load_a": -13}, [DISCHARGE], 11),
        ({"cell": 3, "cell_v": 4.26}, [DISCHARGE], 320),
        ({"cell": 3, "cell_v": 2.95}, [CHARGE], 320),
    ],
)
def test_the_chip_protects_by_itself_while_the_firmware_hangs(event, coils, within_ms):
    found = run(1.5, at(1, fault="hang"), at(1.1, **event), on=DIY)
    assert coils_after(found, 1) == [coils]
    assert 1000 * (found["coils"][-1][0] - 1.1) <= within_ms


def test_the_chips_limits_follow_the_board_file():
    found = run(
        1.5,
        at(1, fault="hang"),
        at(1.1, load_a=23),
        on=board("diy-4s", limits__discharge_peak_a=20, limits__discharge_a=20),
    )
    assert coils_after(found, 1) == [[CHARGE]]


def test_a_hang_opens_both_fets_within_the_stated_time():
    found = run(3, at(1, fault="hang"), on=DIY)
    assert (codes(found), reaction_ms(found, 1) < 1100) == (["watchdog"], True)


def test_it_saves_its_charge_without_dropping_the_load():
    with simulate(640, at(1, load_a=4), at(630, fault="power_cycle"), on=DIY).run() as simulation:
        assert [t_us for t_us, _ in simulation.world.switches.coil_rows if 3e6 < t_us < 630e6] == []
        assert simulation.history.soc_pct == pytest.approx(simulation.world.battery.soc_pct.mean(), abs=1.5)


def test_stop_opens_both_fets_and_run_closes_them():
    assert coils_after(run(3, at(1, request="stop"), at(2, request="run"), on=DIY), 1) == [[], [1, 2]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"monitor__shunt_mohm": 5}, "limits.discharge_peak_a = 40 could never trip"),
        ({"monitor__shunt_mohm": None}, "monitor.shunt_mohm is missing"),
        ({"pack__series": 17}, "monitor.cells_per_board"),
        ({"switches__dead_time_ms": 60}, "dead_time_ms = 0"),
        ({"thermistors__beta_k": 3950}, "beta_k = 3435"),
        ({"i2c": None}, "i2c is missing"),
    ],
)
def test_what_the_chip_cannot_do_is_refused(changes, cause):
    with pytest.raises(BadInput, match=cause):
        board("diy-4s", **changes)


def test_near_the_top_it_bleeds_its_high_cell_and_no_other():
    with simulate(20, on=DIY, cell_soc_pct=[90, 90, 90, 96]).run() as simulation:
        bled_as = simulation.world.harness.balanced_as
        assert (bled_as[:3].tolist(), bled_as[3] > 0.8, simulation.history.faults) == ([0, 0, 0], True, [])


@pytest.mark.parametrize(
    ("soc_pct", "first_a", "then_a", "blocked"), [(1, -7, 7, "empty"), (100, -2, 20, "full")]
)
def test_the_blocked_fet_is_on_only_while_current_flows_the_allowed_way(soc_pct, first_a, then_a, blocked):
    allowed_a, forbidden_a = (first_a, then_a) if blocked == "empty" else (3, first_a)
    events = at(0.5, load_a=forbidden_a), at(1, load_a=allowed_a), at(3, load_a=forbidden_a)
    found = run(4, *events, on=DIY, soc_pct=soc_pct)
    (on_s, both), (off_s, one) = found["coils"][-2:]
    assert (both, one, on_s < 1.1, 3 < off_s < 3.1) == (
        [1, 2],
        [CHARGE if blocked == "empty" else DISCHARGE],
        True,
        True,
    )
    assert (states(found)[-1], found["harm"], found["final"]["current_a"]) == (blocked, [], 0)


@pytest.mark.parametrize(
    ("event", "by_s"), [({"load_a": 0}, 13), ({"load_a": -2}, 13), ({"press": "reset"}, 12.2)]
)
def test_after_three_cut_outs_it_waits_for_the_load_to_go_or_for_a_person(event, by_s):
    found = run(13, at(1, load_a=29), at(12, **event), on=DIY, soc_pct=15, temperature_c=5)
    assert [state for t_s, state in found["states"] if t_s < 12].count("empty") == 3
    assert 12 < next(t_s for t_s, state in found["states"] if t_s > 8 and state == "active") < by_s


def test_a_charger_that_trips_it_at_once_gets_three_tries_too():
    found = run(12, at(1, load_a=-7.5), on=DIY, soc_pct=88, temperature_c=3)
    assert (states(found).count("full"), codes(found)) == (3, [])


def test_a_trickle_through_an_open_fet_is_a_fault():
    events = at(1, fault="weld", index=1), at(1, cell=2, cell_v=4.22), at(1, load_a=-0.2)
    assert codes(run(3, *events, on=DIY)) == ["relay_welded"]


def test_a_stop_during_start_up_keeps_both_fets_off():
    assert coils_after(run(1, at(0.05, request="stop"), on=DIY), 0) == [[]]
