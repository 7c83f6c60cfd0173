"""Every row of the traction table's states and transitions, through the shim, on the 192-cell pack."""

import pytest

from bms import names
from pack_rig import READY, RUN, at, board, codes, coils_after, entered, first, quick, run, simulate, states
from packwarden.sim.report import report

BOTH_WELDED = [{"fault": "weld", "index": 1}, {"fault": "weld", "index": 4}]

# How to be in each state at 2.3 s, the VCU's state there, and the coils.
WAYS = {
    "idle": ([at(0.5, vcu="idle")], [3]),
    "precharge": ([at(1.9, vcu="ready")], [2, 4]),
    "active": (RUN, [1, 4]),
    "regen": ([READY, at(2, vcu="braking", request="regen")], [1, 4]),
    "discharge": ([READY, at(2.15, vcu="stop", request="discharge")], [3]),
    "charging": ([at(0.5, vcu="idle", request="charge")], [1, 4]),
    "emergency": ([at(1, request="emergency")], [3]),
}
WATCHING = [state for state in WAYS if state != "emergency"]


def in_state(state, *events, for_s=0.5, **start):
    way, coils = WAYS[state]
    with simulate(2.3 + for_s, *way, *(at(2.3, **fields) for fields in events), **start) as simulation:
        simulation.run_until(2.299)
        assert (simulation.history.state, report(simulation)["coils"][-1][1]) == (state, coils)
        found = report(simulation.run())
    assert found["failures"] == []
    return found


def test_reset_keeps_every_relay_open_until_all_is_initialised():
    found = run(0.6)
    assert states(found) == ["reset", "idle"]
    assert found["coils"][1][1] == [3]
    assert found["coils"][1][0] >= entered(found, "idle") - 0.001


def test_without_its_cell_boards_it_never_leaves_reset_for_idle():
    found = run(2.5, at(0, fault="chain_cut", index=3), READY)
    assert states(found) == ["reset", "emergency"]
    assert first(found) == ("cells_lost", 3)


@pytest.mark.parametrize(
    ("event", "code"),
    [
        ({"link_v": 830}, "link_voltage"),
        ({"cell": 5, "cell_v": 4.3}, "cell_overvoltage"),
        ({"sensor": 5, "temperature_c": 70}, "overtemperature"),
        ({"fault": "imd"}, "isolation"),
    ],
)
def test_reset_has_emergencies_of_its_own(event, code):
    found = run(1, at(0, **event))
    assert (states(found), codes(found)) == (["reset", "emergency"], [code])


@pytest.mark.parametrize("state", ["reset", "idle"])
def test_any_current_with_the_relays_open_is_an_emergency(state):
    blind = quick(
        **{f"switches__relays__{n}__aux": None for n in range(4)}, link__pin=None, link__precharge_hold_s=2
    )
    t_s = 0 if state == "reset" else 1
    found = run(t_s + 1, *(at(t_s, **weld) for weld in BOTH_WELDED), at(t_s, load_a=3), on=blind)
    assert states(found)[-2:] == [state, "emergency"]
    assert codes(found)[0] == "overcurrent"


@pytest.mark.parametrize(
    ("state", "allowed_a", "tripping_a"),
    [
        ("precharge", None, 11),
        ("active", 245, 253),
        ("active", -20, -103),
        ("regen", 245, 253),
        ("regen", -20, -103),
    ],
)
def test_each_state_trips_at_once_outside_its_currents(state, allowed_a, tripping_a):
    if allowed_a:
        assert codes(in_state(state, {"load_a": allowed_a})) == []
    found = in_state(state, {"load_a": tripping_a, "for_s": 0.002})
    assert codes(found) == ["overcurrent"]
    assert found["faults"][0]["value"] == pytest.approx(tripping_a, abs=1.5)


def test_charging_trips_above_20_a():
    assert codes(in_state("charging", {"load_a": 32, "for_s": 0.002})) == ["overcurrent"]


def test_discharge_trips_above_20_a():
    found = in_state("discharge", *BOTH_WELDED, {"load_a": 25})
    assert codes(found)[0] == "overcurrent"


@pytest.mark.parametrize(
    ("state", "limit_v"),
    [
        ("idle", 820),
        ("precharge", 820),
        ("active", 820),
        ("regen", 1000),
        ("discharge", 1000),
        ("charging", 820),
    ],
)
def test_each_state_has_its_link_voltage(state, limit_v):
    assert codes(in_state(state, {"link_v": limit_v - 5, "for_s": 0.05})) == []
    assert codes(in_state(state, {"link_v": limit_v + 5, "for_s": 0.002})) == ["link_voltage"]


def test_the_link_limits_scale_with_the_cells():
    for link_v, expected in ((270, []), (277, ["link_voltage"])):
        assert (
            codes(run(2.5, *RUN, at(2.3, link_v=link_v, for_s=0.01), on=quick("hyperloop-64s"))) == expected
        )


def test_in_idle_the_link_may_stay_above_35_v_for_two_seconds():
    assert codes(run(4, at(1, link_v=30))) == []
    found = run(4, at(1, link_v=40))
    assert codes(found) == ["link_voltage"]
    assert entered(found, "emergency") == pytest.approx(3, abs=0.1)


VCU_RULES = {
    "idle": {"reset", "idle", "stop", "start", "ready"},
    "precharge": {"ready"},
    "active": {"ready", "run", "braking", "stop"},
    "regen": {"braking", "stop"},
    "discharge": {"stop"},
    "charging": set(names.VCU_STATES) - {"emergency"},
}


@pytest.mark.parametrize("state", VCU_RULES)
def test_the_vcu_must_be_in_a_state_that_fits(state):
    for vcu in names.VCU_STATES:
        expected = [] if vcu in VCU_RULES[state] else ["vcu_emergency" if vcu == "emergency" else "vcu_state"]
        assert codes(in_state(state, {"vcu": vcu}, for_s=0.2)) == expected, vcu


@pytest.mark.parametrize("state", WATCHING)
@pytest.mark.parametrize(
    ("event", "code", "index"),
    [
        ({"cell": 192, "cell_v": 4.26}, "cell_overvoltage", 192),
        ({"cell": 1, "cell_v": 2.99}, "cell_undervoltage", 1),
        ({"sensor": 96, "temperature_c": 61}, "overtemperature", 96),
        ({"sensor": 1, "temperature_c": -21}, "undertemperature", 1),
        ({"fault": "imd"}, "isolation", None),
        ({"fault": "chain_cut", "index": 7}, "cells_lost", 7),
        ({"lv_v": 19}, "lv_undervoltage", None),
        ({"lv_v": 30.3}, "lv_overvoltage", None),
        ({"request": "emergency"}, "operator", None),
    ],
)
def test_the_common_faults_end_every_state(state, event, code, index):
    found = in_state(state, event, for_s=0.35)
    assert first(found) == (code, index)
    assert (states(found)[-2:], found["coils"][-1][1]) == ([state, "emergency"], [3])


def test_readings_just_inside_their_limits_trip_nothing():
    events = [{"cell": 3, "cell_v": 4.245}, {"cell": 4, "cell_v": 3.005}, {"lv_v": 19.4}]
    events += [{"sensor": 1, "temperature_c": 59.6}, {"sensor": 2, "temperature_c": -19.6}]
    assert codes(in_state("active", *events, for_s=1)) == []


def test_idle_alone_allows_an_lv_charger():
    assert codes(in_state("idle", {"lv_v": 29.5})) == []
    assert codes(in_state("active", {"lv_v": 25.5})) == ["lv_overvoltage"]


def test_emergency_keeps_its_first_cause_whatever_follows():
    found = in_state("emergency", {"cell": 1, "cell_v": 4.4}, {"fault": "imd"}, {"vcu": "ready"})
    assert (codes(found), states(found)[-1]) == (["operator"], "emergency")


def test_precharge_lasts_five_seconds_and_reaches_95_percent_within_one():
    with simulate(7, READY, on=board()) as simulation:
        simulation.run_until(1.5)
        world = simulation.world
        assert world.circuit.link_v() > 0.95 * world.battery.pack_source_v
        found = report(simulation.run())
    assert entered(found, "active") - entered(found, "precharge") == pytest.approx(5, abs=0.03)
    assert [coils for _, coils in found["coils"]] == [[], [3], [], [2, 4], [], [1, 4]]


def test_a_link_at_94_percent_times_out_after_seven_seconds():
    found = run(8, READY, at(1.5, link_v=0.94 * 768), on=board())
    assert (codes(found), "active" in states(found)) == (["precharge"], False)
    assert entered(found, "emergency") - entered(found, "precharge") == pytest.approx(7, abs=0.06)


def test_precharge_does_not_end_while_5_a_flow():
    found = run(3, READY, at(0.8, link_v=767), at(0.8, load_a=6, for_s=1.5))
    assert entered(found, "active") > 2.3


def test_regen_comes_and_goes_on_the_vcus_command():
    found = run(3, *RUN, at(2.2, vcu="braking", request="regen"), at(2.6, vcu="run", request="active"))
    assert states(found)[3:] == ["active", "regen", "active"]
    assert coils_after(found, 2) == []


def test_regen_is_refused_while_the_vcu_says_run():
    found = run(2.6, *RUN, at(2.2, request="regen"))
    assert (states(found)[-1], found["refused"][0][1]) == ("active", "regen")


@pytest.mark.parametrize("state", ["active", "regen"])
def test_a_stop_waits_for_100_a_and_does_not_trip_the_limit_of_discharge(state):
    way = WAYS[state][0]
    found = run(4, *way, at(2.2, load_a=120), at(2.4, vcu="stop", request="discharge"), at(2.8, load_a=90))
    assert states(found)[-3:] == [state, "discharge", "idle"]
    assert 2.8 < entered(found, "discharge") < 2.9
    assert codes(found) == []


def test_discharge_reaches_35_v_within_a_second_and_the_link_is_flat_for_the_dead_time():
    with simulate(4, *RUN, at(2.3, vcu="stop", request="discharge"), soc_pct=100) as simulation:
        simulation.run_until(2.36)
        assert simulation.world.circuit.link_v() > 0.99 * simulation.world.battery.pack_source_v
        simulation.run_until(3.3)
        assert (simulation.world.circuit.link_v() < 35, simulation.history.state) == (True, "idle")


def test_discharge_times_out_after_three_seconds():
    found = run(6, *RUN, at(2.3, vcu="stop", request="discharge", fault="resistor_open"))
    assert codes(found) == ["discharge"]
    assert entered(found, "emergency") - entered(found, "discharge") == pytest.approx(3, abs=0.06)


def test_charging_needs_no_vcu_and_goes_through_precharge_and_discharge():
    found = run(4, at(0.5, request="charge"), at(2.5, request="stop"))
    assert states(found) == ["reset", "idle", "precharge", "charging", "discharge", "idle"]


@pytest.mark.parametrize("temperature_c", [-3, 48])
def test_a_charge_does_not_start_outside_0_to_45_degrees(temperature_c):
    assert states(run(1.5, at(0.5, request="charge"), temperature_c=temperature_c)) == ["reset", "idle"]


def test_the_operator_can_stop_a_precharge_and_a_run():
    assert states(run(2.2, READY, at(1, request="stop")))[2:] == ["precharge", "discharge", "idle"]
    assert states(run(3.5, READY, at(2.2, request="stop")))[3:] == ["active", "discharge", "idle"]


@pytest.mark.parametrize(
    ("load_a", "temperature_c", "code"),
    [(-30, 25, "overcurrent"), (-5, -5, "undertemperature"), (-5, 50, "overtemperature")],
)
def test_a_charging_current_that_cells_cannot_take_may_only_be_a_spike(load_a, temperature_c, code):
    start = {"temperature_c": temperature_c, "soc_pct": 60}
    assert codes(in_state("regen", {"load_a": load_a, "for_s": 0.02}, **start)) == []
    assert codes(in_state("regen", {"load_a": load_a}, **start)) == [code]


def test_with_no_vcu_ever_heard_the_box_stands_in_idle_and_a_run_is_refused():
    found = run(3, at(1, request="run"))
    assert (states(found), found["refused"][0][1]) == (["reset", "idle"], "run")


def test_a_vcu_that_falls_silent_is_an_emergency_after_half_a_second():
    found = in_state("idle", {"vcu": "silent"}, for_s=1)
    assert codes(found) == ["vcu_lost"]
    assert 0.44 < entered(found, "emergency") - 2.3 < 0.56


def test_a_run_does_not_start_on_a_flat_lv_battery():
    assert [2, 4] not in coils_after(run(1.5, at(0, lv_v=18, vcu="ready")), 0)


@pytest.mark.parametrize("phase_s", [0, 0.2, 0.45, 0.6, 0.85, 1.2])
def test_a_step_in_the_lv_supply_is_not_taken_for_a_flat_lv_cell(phase_s):
    steps = at(0.1, lv_v=19.5), at(2.5 + phase_s, lv_v=25), at(5 + 2 * phase_s, lv_v=19.5)
    assert codes(run(10, *steps, on=quick("hyperloop-64s", log=None, display=None))) == []
