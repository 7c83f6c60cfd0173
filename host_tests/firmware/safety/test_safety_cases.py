"""Each scenario in `cases/safety` once harmed a pack, or left it stranded. Here is what must happen instead."""

from functools import cache
from pathlib import Path

import pytest

from command_rig import bmsctl
from pack_rig import codes, coils_after, entered, first, states
from packwarden.sim.report import report
from packwarden.sim.scenario import load_scenario
from packwarden.sim.simulation import Simulation

CASES = Path(__file__).parents[2] / "cases/safety"


@cache
def case(name):
    scenario, its_board = load_scenario(str(CASES / f"{name}.toml"))
    with Simulation(its_board, scenario) as simulation:
        return report(simulation.run())


@pytest.mark.parametrize(
    ("name", "fault", "by_s"),
    [
        ("weld-burn", ("relay_welded", None), 6.5),
        ("stuck-cell", ("sensor", 2), 2.5),
        ("deep-cell", ("cell_undervoltage", 2), 0.5),
        ("welded-fet", ("cell_overvoltage", 2), 2.5),
        ("duty", ("overcurrent", None), 30),
        ("endless-charge", ("sensor", 2), 60),
        ("heater", ("heater", None), 260),
        ("storage-weld", ("relay_welded", None), 2.5),
        ("open-resistor", ("precharge", None), 2),
    ],
)
def test_it_ends_in_the_right_fault_in_time_and_nothing_comes_to_harm(name, fault, by_s):
    found = case(name)
    assert (first(found), found["failures"]) == (fault, [])
    assert found["faults"][0]["t_s"] < by_s


@pytest.mark.parametrize(("name", "by_s"), [("cold-pulses", 5.5), ("cold-charge", 4.5)])
def test_a_charge_in_frost_is_cut_short_in_pulses_and_whatever_flows_a_says(name, by_s):
    found = case(name)
    assert (codes(found), found["failures"]) == (["undertemperature"], [])
    assert entered(found, "emergency") < by_s


def test_a_stop_outlasts_the_vcus_request_which_is_refused():
    found = case("stop-lost")
    assert (states(found)[-3:], found["failures"]) == (["active", "discharge", "idle"], [])
    assert [request for _, request in found["refused"]] == ["regen"]


def test_the_discharge_relay_opens_and_the_resistor_stays_cool():
    found = case("weld-burn")
    assert (found["coils"][-1][1], found["peak"]["resistor_c"] < 60) == ([], True)


def test_a_dead_cell_is_never_connected():
    assert coils_after(case("deep-cell"), 0) == [[]]


def test_a_flat_cell_can_be_charged_back_after_a_reset():
    found = case("flat-cell-recharge")
    assert (states(found)[-4:], found["failures"]) == (["reset", "idle", "precharge", "charging"], [])


def test_the_blocked_fet_turns_on_for_the_allowed_direction():
    found = case("body-diode")
    assert (states(found)[-1], found["harm"], codes(found)) == ("empty", [], [])
    (_, before), (t_s, after) = found["coils"][-2:]
    assert (before, after, t_s < 3.1) == ([1], [1, 2], True)


def test_three_cut_outs_are_all():
    found = case("fet-chatter")
    assert (states(found).count("empty"), states(found)[-1], found["failures"]) == (3, "empty", [])


def test_the_mains_never_close_behind_an_open_resistor():
    assert [1, 4] not in coils_after(case("open-resistor"), 0)


def test_where_the_board_file_is_at_fault_the_run_fails_on_the_harm_and_check_refuses_it():
    assert [(row["what"], row["preventable"]) for row in case("lfp")["harm"]] == [("cell_overvoltage", True)]
    assert [bmsctl("check", CASES / f"board-{name}.toml").status for name in ("lfp", "loose")] == [1, 1]
