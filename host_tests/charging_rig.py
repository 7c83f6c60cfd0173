"""Charges on every board that has a charger."""

from pack_rig import at, board, quick, simulate
from packwarden.sim.report import report
from packwarden.sim.scenario import load_scenario
from packwarden.sim.simulation import Simulation

CHARGE = at(0.5, request="charge")
FLOWS_S = 6  # by now every charger gives its full current


def charger_board(name, **changes):
    return quick(name, **changes) if "hyperloop" in name else board(name, **changes)


def charging(name, duration_s, *events, changes=None, **options):
    """At slow rates, unless asked otherwise: a step every 100 ms."""
    options = {"rates": "slow", "soc_pct": 50} | options
    return simulate(duration_s, CHARGE, *events, on=charger_board(name, **changes or {}), **options)


def shipped_scenario(name):
    """The report of a scenario that has met its own expectations."""
    scenario, on = load_scenario(name)
    with Simulation(on, scenario) as simulation:
        found = report(simulation.run())
    assert found["failures"] == []
    return found
