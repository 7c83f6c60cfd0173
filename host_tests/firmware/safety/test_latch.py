"""Only a person's reset, with the cause gone, leaves emergency."""

import json

import pytest

from bms import stored
from pack_rig import READY, RUN, at, codes, coils_after, run, simulate, states

FAULT = at(2.2, cell=17, cell_v=4.4, for_s=0.3)


def test_time_does_not_clear_it():
    assert states(run(20, *RUN, FAULT))[-1] == "emergency"


def test_it_outlives_a_reboot_with_its_first_cause_index_and_value():
    with simulate(6, *RUN, FAULT, at(4.5, fault="power_cycle")).run() as simulation:
        assert [state for _, state in simulation.history.states][-2:] == ["active", "emergency"]
        fault = json.loads(simulation.ask("report()"))["faults"][0]
    assert (fault["code"], fault["index"], fault["value"]) == ("cell_overvoltage", 17, 4.4)


@pytest.mark.parametrize("cut_s", [0.62, 1.0, 2.1, 2.27, 2.3, 2.6, 2.95, 3.0, 3.03, 3.06, 3.1, 3.2])
def test_a_power_cut_at_any_moment_of_a_run_or_its_emergency_comes_back_latched(cut_s):
    found = run(4, READY, FAULT, at(cut_s, fault="power_cycle"))
    assert states(found)[-1] == "emergency"
    assert not any(4 in coils for coils in coils_after(found, cut_s))


@pytest.mark.parametrize("t_s", [1.001, 1.009, 1.017, 1.024])
@pytest.mark.parametrize("cause", [{"fault": "imd", "for_s": 0.01}, {"link_v": 900, "for_s": 0.2}])
def test_an_emergency_in_idle_is_stored_within_175_ms(t_s, cause):
    found = run(2, at(t_s, **cause), at(t_s + 0.175, fault="power_cycle"))
    assert states(found) == ["reset", "idle", "emergency"]


def test_a_reboot_after_a_clean_stop_is_no_emergency():
    found = run(5, *RUN, at(2.2, vcu="stop", request="discharge"), at(4, fault="power_cycle"))
    assert (states(found)[-2:], codes(found)) == (["reset", "idle"], [])


def test_a_reset_is_stored_too():
    found = run(4, at(1, request="emergency"), at(2, request="reset"), at(3, fault="power_cycle"))
    assert states(found)[-3:] == ["idle", "reset", "idle"]


@pytest.mark.parametrize(
    "cause",
    [
        {"cell": 1, "cell_v": 4.4},
        {"sensor": 1, "temperature_c": 70},
        {"fault": "imd"},
        {"fault": "chain_cut", "index": 2},
        {"fault": "open_wire", "index": 9},
        {"fault": "thermistor_open", "index": 9},
        {"fault": "current_sensor_open"},
        {"fault": "weld", "index": 1},
        {"lv_v": 18},
        {"press": "emergency", "for_s": 10},
    ],
)
def test_a_fault_that_persists_returns_to_emergency(cause):
    found = run(4, at(1, **cause), at(2.5, request="reset"), at(2.6, vcu="idle"), at(2.7, vcu="ready"))
    assert states(found).count("emergency") == 2
    assert codes(found)[0] == codes(found)[1]
    assert not any(4 in coils for coils in coils_after(found, 1))


def test_a_vcu_still_reporting_ready_does_not_restart_a_run_even_across_a_reboot():
    events = [READY, FAULT, at(3.5, request="reset"), at(4.5, fault="power_cycle")]
    found = run(7, *events, at(6, vcu="idle"), at(6.2, vcu="ready"))
    assert [t_s for t_s, state in found["states"] if state == "precharge"][1] > 6.2


def test_a_reset_sent_before_the_fault_does_not_clear_it():
    assert states(run(3, at(1, request="reset"), at(1.5, request="emergency")))[-1] == "emergency"


@pytest.mark.parametrize("t_s", [1.0, 2.2])
def test_a_hang_ends_in_a_latched_watchdog_fault(t_s):
    found = run(t_s + 2, at(1.5, vcu="ready") if t_s < 2 else READY, at(t_s, fault="hang"))
    assert (states(found)[-1], codes(found)) == ("emergency", ["watchdog"])


def test_a_loop_that_comes_back_from_a_hang_does_not_close_again():
    found = run(4, *RUN, at(2.2, fault="hang", for_s=0.3))
    assert (codes(found), coils_after(found, 2.2)) == (["watchdog"], [[], [3]])


def test_a_crash_in_the_control_step_opens_the_relays_and_names_itself():
    with simulate(4, *RUN) as simulation:
        simulation.run_until(2.2)
        simulation.runtime.system.control.sources.append(lambda *_: 1 / 0)
        simulation.run_until(2.25)
        assert simulation.world.switches.coils == 0
        assert "ZeroDivisionError" in simulation.ask("timing()")
        assert simulation.run().history.state == "emergency"


def test_a_damaged_saved_state_is_an_emergency_since_it_may_have_held_the_latch():
    damaged = stored.encode({"armed": True}).replace(b"true", b"null")
    found = run(3, at(1, request="reset"), at(2, fault="power_cycle"), files={"state.json": damaged})
    assert (codes(found), states(found)) == (["storage"], ["emergency", "reset", "idle", "reset", "idle"])


@pytest.mark.parametrize(
    ("config", "why"),
    [
        (b"", "no header"),
        (stored.encode({"format": 1})[:-3], "checksum"),
        (stored.encode({"format": 9}), "another firmware"),
        (stored.encode({"format": 1}), "another firmware"),
        (
            stored.encode({"format": 2, "module": "bms/board.py", "crc32": 1}),
            "bms/board.py is missing, or does not",
        ),
    ],
)
def test_a_damaged_configuration_keeps_the_relays_open_and_says_why(config, why):
    with simulate(2, READY, files={"config.json": config}).run() as simulation:
        assert why in simulation.runtime.take_output()
        assert why in simulation.ask("status()")
        assert why in simulation.ask('request("run")')
        assert json.loads(simulation.ask("report()"))["fault"] == "config"
        assert simulation.world.switches.coil_rows == [(0, 0)]
