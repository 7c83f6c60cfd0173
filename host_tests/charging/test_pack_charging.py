"""The traction packs on their chargers."""

import json

import pytest

from charging_rig import CHARGE, FLOWS_S, charging, shipped_scenario
from pack_rig import at, board, codes, entered, quick, run, simulate, states
from packwarden.sim.report import report

A_CHARGE = ["reset", "idle", "precharge", "charging", "discharge", "idle"]


def test_the_can_charger_tapers_on_the_highest_cell_and_not_on_the_sum():
    uneven = [70.0] * 63 + [90.0]
    with charging("hyperloop-64s", 300, cell_soc_pct=uneven) as simulation:
        found = report(simulation.run())
    assert states(found) == A_CHARGE
    assert found["peak"]["charger_a"] == 8.7
    assert 4.195 < found["peak"]["cell_v"] < 4.21
    assert found["final"]["highest_soc_pct"] > 99.5
    assert found["final"]["true_soc_pct"] < 85


def test_a_second_charge_follows_a_stop_and_loads_no_code():
    with charging("hyperloop-64s", 20, at(4, request="stop"), at(12, request="charge")) as simulation:
        simulation.run_until(0.4)
        loaded = set(simulation.runtime.loader.modules)
        simulation.run_until(19)
        assert simulation.world.chips["supply"].amps == 8.7
        assert set(simulation.runtime.loader.modules) == loaded


def test_a_charge_is_refused_during_a_run_and_the_run_goes_on():
    found = run(
        8, at(0.5, vcu="ready"), at(3, vcu="run", request="charge"), on=quick("hyperloop-64s"), rates="slow"
    )
    assert (found["final"]["state"], [request for _, request in found["refused"]]) == ("active", ["charge"])


def test_the_status_shows_what_the_charger_is_asked_for():
    with charging("hyperloop-64s", 10) as simulation:
        simulation.run_until(FLOWS_S)
        assert json.loads(simulation.ask("report()"))["charger"]["asked_a"] == 8.7
        assert "charger: asked for 270.1 V, 8.70 A" in simulation.ask("status()")


def test_the_plug_starts_one_charge_which_ends_full_with_the_high_cell_bypassed():
    assert states(shipped_scenario("fsae-lfp-charge")) == A_CHARGE


def fsae(duration_s, *events, **start):
    return run(duration_s, *events, on=board("fsae-lfp"), rates="slow", **start)


def test_a_stopped_charge_starts_again_only_after_the_plug_was_out():
    found = fsae(16, at(1, plug=True), at(5, request="stop"), at(10, plug=False, for_s=0.5))
    assert states(found) == [*A_CHARGE, "precharge", "charging"]
    assert found["states"][-2][0] > 11


def test_no_run_starts_with_the_plug_in_and_plugging_in_ends_a_run():
    assert states(fsae(4, at(0, plug=True), at(2, press="start"))) == ["reset", "idle"]
    found = fsae(5, at(1, request="run"), at(4, plug=True))
    assert (states(found)[-2:], codes(found)) == (["active", "emergency"], ["charger"])


def test_a_run_and_a_charge_may_follow_each_other():
    events = (
        CHARGE,
        at(5, request="stop"),
        at(8, request="run"),
        at(12, request="stop"),
        at(12.2, request="charge"),
    )
    found = fsae(20, *events)
    assert states(found) == [*A_CHARGE, "precharge", "active", "discharge", "idle", "precharge", "charging"]
    assert found["final"]["current_a"] == -20


def test_the_count_starts_at_50_and_is_set_to_empty_at_2_7_volts():
    events = (at(1, request="run"), at(3, load_a=180))
    with simulate(
        60, *events, on=board("fsae-lfp"), rates="slow", soc_pct=3, stored_soc_pct="none"
    ) as simulation:
        simulation.run_until(2)
        assert simulation.history.soc_pct == pytest.approx(50, abs=0.01)
        while simulation.history.soc_pct > 40:
            simulation.run_until(simulation.now_s + 0.5)
        assert (simulation.history.soc_pct, simulation.history.state) == (0, "active")
        assert abs(simulation.world.battery.soc_pct.mean()) < 1.5


def test_a_biased_sensor_keeps_the_count_within_2_points_through_a_whole_discharge():
    """`reference_experiments.py four-cycles` runs all four cycles."""
    events = (at(1, request="run"), at(3, load_a=180))
    found = fsae(1145, *events, soc_pct=100, current_gain=1.01, current_offset_a=1.2)
    assert found["final"]["true_soc_pct"] < 6
    assert 0.5 < found["peak"]["soc_error_pct"] < 2


@pytest.mark.parametrize("name", ["fsae-lfp", "charger-2s", "charger-800v", "pulse-4s", "hyperloop-64s"])
def test_a_charge_on_the_unix_port_is_the_same(name):
    def outcome(runtime):
        with charging(name, FLOWS_S, runtime=runtime) as simulation:
            found = report(simulation.run())
        assert found["failures"] == found["faults"] == []
        return states(found), found["final"]["current_a"]

    (expected_states, expected_a), (found_states, found_a) = outcome("cpython"), outcome("micropython")
    assert expected_a < 0
    assert (found_states, found_a) == (expected_states, pytest.approx(expected_a, rel=0.02))


def test_a_clock_that_wraps_changes_nothing():
    def outcome(ticks_us):
        with charging("fsae-lfp", FLOWS_S, ticks_us=ticks_us) as simulation:
            found = report(simulation.run())
        return entered(found, "charging"), found["final"]["charged_ah"]

    assert outcome((1000 << 30) - 3_000_000) == pytest.approx(outcome(0), rel=0.01)
