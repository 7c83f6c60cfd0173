"""pulse-4s: the two searches, the polarisation curve, and the simulated cell that they work on."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from charging_rig import charging
from pack_rig import codes, states
from packwarden.plant.chopper import conductance
from packwarden.sim.report import report


@pytest.mark.parametrize(("hz", "duty"), [(500, 0.5), (1000, 0.2), (5000, 0.1)])
def test_the_closed_form_of_a_pulse_agrees_with_integrating_the_circuit(hz, duty):
    ohm, henry, layer_ohm, farad = 0.085, 4e-7, 0.033, 0.015

    def slopes(_, state):
        amps, volts, _ = state
        return (1 - ohm * amps - volts) / henry, (amps - volts / layer_ohm) / farad, amps

    volts = 0
    for _ in range(25):
        _, volts, charge = solve_ivp(slopes, (0, duty / hz), (0, volts, 0), "LSODA", rtol=1e-6, atol=1e-10).y[
            :, -1
        ]
        volts *= np.exp(-(1 - duty) / hz / (layer_ohm * farad))
    assert conductance(hz, duty, ohm, henry, layer_ohm, farad) == pytest.approx(charge * hz, rel=1e-3)


@pytest.mark.parametrize(("henry", "best_hz"), [(4e-8, {2000, 3000}), (4e-7, {700, 1000}), (4e-6, {500})])
def test_the_search_finds_the_frequency_that_suits_the_cell(henry, best_hz):
    with charging("pulse-4s", 100) as simulation:
        chopper = simulation.world.chips["supply"]
        chopper.henry = henry
        while simulation.history.state != "charge" and simulation.now_s < 100:
            simulation.run_until(simulation.now_s + 1)
        assert states(report(simulation))[1:] == ["start", "frequency_search", "duty_search", "charge"]
        assert chopper.hz in best_hz


def test_the_mean_current_follows_just_under_the_curve_with_searches_at_their_intervals():
    with charging("pulse-4s", 330, soc_pct=18) as simulation:
        supply, battery, shares = simulation.world.chips["supply"], simulation.world.battery, []
        for time_s in range(60, 330):
            simulation.run_until(time_s)
            if simulation.history.state == "charge" and abs(battery.soc_pct.mean() - 20) > 0.4:
                shares.append(supply.amps / (1.25 if battery.soc_pct.mean() < 20 else 4))
        found = report(simulation.run())
    assert 0.95 < min(shares) < max(shares) <= 1
    assert found["peak"]["charger_a"] <= 4
    assert supply.set_v == pytest.approx(16.8, abs=0.04)
    gained_pct = found["final"]["true_soc_pct"] - 18
    assert states(found).count("frequency_search") == 1 + gained_pct // 5 == 2
    assert 0.5 < states(found).count("duty_search") / (gained_pct / 0.2) <= 1


def test_it_completes_at_80_percent_and_does_not_start_above():
    with charging("pulse-4s", 90, soc_pct=79) as simulation:
        found = report(simulation.run())
    assert (found["final"]["state"], found["final"]["true_soc_pct"]) == (
        "complete",
        pytest.approx(80, abs=0.3),
    )
    with charging("pulse-4s", 3, soc_pct=85) as simulation:
        assert states(report(simulation.run())) == ["reset", "start", "complete"]


def test_no_pulse_takes_a_high_cell_past_its_limit():
    changes = {"charger__stop_pct": None}
    with charging("pulse-4s", 120, changes=changes, cell_soc_pct=[60.0, 60.0, 95.0, 60.0]) as simulation:
        found = report(simulation.run())
    assert codes(found) == []
    assert 4.17 < found["peak"]["cell_v"] < 4.21


def test_a_host_can_watch_stop_and_restart_it_over_the_serial_link():
    with charging("pulse-4s", 30) as simulation:
        simulation.run_until(9)
        chopper, shown = simulation.world.chips["supply"], json.loads(simulation.ask("report()"))["charger"]
        assert (shown["frequency_hz"], shown["duty_pct"]) == (chopper.hz, round(100 * chopper.duty, 1))
        simulation.ask('request("stop")', 1)
        assert (simulation.history.state, chopper.duty, chopper.on) == ("start", 0, False)
        simulation.ask('request("charge")', 5)
        assert (simulation.history.state, chopper.amps > 1) == ("frequency_search", True)
