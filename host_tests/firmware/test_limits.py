"""The current limits that the firmware publishes: safe to obey, not needlessly low, and each with its reason."""

import io
import json
import random
from itertools import pairwise
from pathlib import Path

import can
import pytest

import obeying_laps
import obeying_runs
from pack_rig import RUN, at, board, codes, quick, reaction_ms, run, simulate, states
from packwarden.board import checks
from packwarden.errors import BadInput
from packwarden.sim.scenario import load_scenario
from packwarden.sim.simulation import Simulation
from packwarden.telemetry import candump
from packwarden.telemetry.dbc import database

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "limits"
PACK = obeying_runs.board_of("24s4p on CAN")
START, READY_S = obeying_runs.starting(PACK)
WEAK = [{"index": 7, "resistance_pct": 250, "capacity_pct": 70}]


def limits(simulation):
    status = json.loads(simulation.ask("report()").splitlines()[-1])
    return {way: (status[f"{way}_limit_a"], status[f"{way}_limit_reason"]) for way in ("discharge", "charge")}


def driven(duration_s, *demands, **start):
    """Each demand is the time since the pack was connected, and the current."""
    events = [at(READY_S + t_s, demand_a=amps) for t_s, amps in demands]
    return simulate(READY_S + duration_s, *START, *events, on=PACK, **start)


@pytest.mark.parametrize(
    ("start", "amps", "least_ah"),
    [
        ({"soc_pct": 50}, -500, 0.02),
        ({"soc_pct": 90, "temperature_c": 6}, -500, 0.005),
        ({"soc_pct": 30, "cells": [{"index": 7, "resistance_pct": 200}]}, 500, 0.05),
        ({"soc_pct": 90, "cell_soc_pct": [90] * 12 + [30] * 12, "cells": WEAK}, 500, 0.05),
    ],
)
def test_a_load_may_take_all_that_is_offered(start, amps, least_ah):
    events = [at(READY_S + t_s, demand_a=amps * (t_s != 2)) for t_s in (0, 2, 3)]
    found = run(READY_S + 5, *START, *events, on=PACK, **start)
    assert (found["faults"], found["harm"]) == ([], [])
    assert found["final"]["delivered_ah"] * amps / abs(amps) > least_ah


@pytest.mark.parametrize("seed", range(18))
def test_obeying_never_trips(seed):
    assert obeying_runs.outcome(seed)[1] == []


def test_caution_costs_little():
    charge, power = obeying_laps.shares("a cell with 70 % of the capacity", soc_pct=30)
    assert (charge > 0.95, power > 0.9) == (True, True)


@pytest.mark.parametrize("most_a", [25, 120, 500])
def test_after_a_minute_a_healthy_pack_is_offered_nearly_its_continuous_limit(most_a):
    rng, demands, t_s = random.Random(most_a), [], 0.0
    while t_s < 59:
        demands.append((round(t_s, 2), rng.choice((0, rng.uniform(-0.3, 1) * most_a))))
        t_s += rng.uniform(0.3, 4)
    with driven(61, *demands, (59.5, 0), soc_pct=50 + most_a / 40, rates="slow") as simulation:
        simulation.run_until(READY_S)
        assert limits(simulation)["discharge"][1] == "cautious"
        simulation.run_until(READY_S + 60.5)
        assert simulation.load.limits_a[0] >= 0.9 * PACK.limits.discharge_a


@pytest.mark.parametrize("name", ["24s4p on CAN", "85C pouch cells"])
@pytest.mark.parametrize("soc_pct", [4, 15])
def test_a_limit_is_safe_for_a_whole_second(name, soc_pct):
    on = obeying_runs.board_of(name)
    events, ready_s = obeying_runs.starting(on)
    taught = at(ready_s, demand_a=on.limits.discharge_a / 8), at(ready_s + 1, demand_a=0)
    with simulate(20, *events, *taught, on=on, soc_pct=soc_pct, cells=WEAK) as simulation:
        simulation.run_until(ready_s + 2)
        for _ in range(4):
            simulation.add(at(simulation.now_s, load_a=simulation.history.limits_a[0]))
            simulation.run_until(simulation.now_s + 1)
        assert (simulation.history.faults, simulation.world.battery.delivered_as > 50) == ([], True)


def test_an_overload_is_offered_until_it_is_spent_and_comes_back_after_a_rest():
    with driven(40, (0, 50), (1, 500), (13, 0), soc_pct=90, temperature_c=20) as simulation:
        simulation.run_until(READY_S + 5)
        assert limits(simulation)["discharge"] == (pytest.approx(232, abs=1), "rating")
        simulation.run_until(READY_S + 12.5)
        assert limits(simulation)["discharge"] == (pytest.approx(174, abs=1), "overload")
        simulation.run_until(READY_S + 19)
        assert limits(simulation)["discharge"][0] > PACK.limits.discharge_a
        assert simulation.history.faults == []


@pytest.mark.parametrize(("degrees", "reason"), [(-1, "cold"), (50, "hot")])
def test_one_sensor_is_enough_to_stop_the_charge(degrees, reason):
    events = at(0.5, sensor=3, temperature_c=degrees), at(READY_S, demand_a=-20)
    with simulate(READY_S + 1, *START, *events, on=PACK, temperature_c=12) as simulation:
        found = limits(simulation.run())
        assert (found["charge"], found["discharge"][0] > 20) == ((0, reason), True)
        assert simulation.history.faults == []


def test_a_weak_cell_without_a_sensor_is_not_overheated():
    with driven(60, (0, 500), soc_pct=95, temperature_c=45, rates="slow", cells=WEAK) as simulation:
        assert 6 not in simulation.world.harness.sensor_cell
        simulation.run()
        assert 55 < simulation.world.battery.peak_c < PACK.limits.max_temperature_c


@pytest.mark.parametrize(
    ("volts", "blocked", "free"), [(4.21, "charge", "discharge"), (2.99, "discharge", "charge")]
)
def test_the_direction_that_the_fets_block_is_0(volts, blocked, free):
    events = at(1, cell=2, cell_v=volts), at(1.3, cell=2, cell_v=volts + (0.1 if volts < 3 else -0.07))
    with simulate(2, *events, on=board("diy-4s"), soc_pct=50) as simulation:
        found = limits(simulation.run())
        assert (found[blocked], found[free][0] > 0) == ((0, "blocked"), True)


@pytest.mark.parametrize(("held_c", "nearly_c", "free_c"), [(0.5, 2.4, 10), (44.4, 42, 35)])
def test_charge_is_0_until_the_monitor_chip_lets_its_fet_on_again(held_c, nearly_c, free_c):
    events = [
        at(t_s, sensor=1, temperature_c=degrees) for t_s, degrees in ((1, held_c), (2, nearly_c), (4, free_c))
    ]
    for seconds, is_held in ((3.9, True), (6, False)):
        so_far = events[: 3 - is_held]
        with simulate(seconds, *so_far, on=board("diy-4s"), soc_pct=50, temperature_c=free_c) as simulation:
            found = limits(simulation.run())
            assert (found["charge"] == (0, "blocked"), found["discharge"][0] > 0) == (is_held, True)


def test_a_load_that_wants_current_all_along_starts_and_stops_with_the_pack():
    found = run(
        READY_S + 4,
        at(0.1, demand_a=0),
        *START,
        at(0.9, demand_a=150),
        at(READY_S + 1, request="stop"),
        on=PACK,
    )
    assert states(found) == ["reset", "idle", "precharge", "active", "discharge", "idle"]


def test_an_emergency_is_the_reason_for_both():
    with simulate(1.2, at(1, request="emergency"), on=PACK) as simulation:
        assert set(limits(simulation.run()).values()) == {(0, "emergency")}


@pytest.mark.parametrize("can_keys", [{}, {"can__data_bit_rate": 0, "can__bit_rate": 500_000}])
@pytest.mark.parametrize("rates", ["full", "slow"])
def test_they_are_sent_ten_times_a_second_with_their_reasons_whatever_the_period(can_keys, rates):
    on, log = (
        quick("hyperloop-64s", can__period_ms=200, **can_keys),
        io.StringIO(),
    )
    with simulate(9, on=on, temperature_c=3, rates=rates) as simulation:
        simulation.run_until(3)
        candump.record(simulation.world.can, log)
        found = limits(simulation.run())
    dbc, times_s, signals = database(on), [], {}
    for frame in can.CanutilsLogReader(io.StringIO(log.getvalue())):
        message = dbc.get_message_by_frame_id(frame.arbitration_id)
        signals |= message.decode(frame.data)
        times_s += [frame.timestamp] * (message.name == "BmsLimits")
    assert max(b - a for a, b in pairwise(times_s)) < 0.11
    assert found["charge"] == (pytest.approx(signals["charge_limit_a"], abs=0.6), "cold")
    assert signals["charge_limit_reason"] == "cold"


@pytest.mark.parametrize(
    ("name", "at_s", "way"),
    [("one-cold-cell", 16.9, 1), ("one-hot-cell", 16.9, 1), ("full", 400, 1), ("empty", 340, 0)],
)
def test_the_reported_cases(name, at_s, way):
    if not CASES.is_dir():
        pytest.skip(f"needs the folder {CASES}")
    scenario, on = load_scenario(str(CASES / f"{name}.toml"))
    with Simulation(on, scenario) as simulation:
        simulation.run_until(at_s)
        assert simulation.history.limits_a[way] == 0 < simulation.history.limits_a[1 - way]


def delayed(**changes):
    keys = {"cell_min_v": 3.2, "max_temperature_c": 55, "voltage_delay_ms": 300, "temperature_delay_ms": 600}
    return quick("hyperloop-64s", **{f"limits__{key}": value for key, value in (keys | changes).items()})


@pytest.mark.parametrize(
    ("inside", "beyond", "delay_ms", "code"),
    [
        ({"cell": 2, "cell_v": 3.1}, {"cell": 2, "cell_v": 2.98}, 300, "cell_undervoltage"),
        ({"sensor": 2, "temperature_c": 57}, {"sensor": 2, "temperature_c": 62}, 600, "overtemperature"),
    ],
)
def test_a_delay_holds_only_inside_the_cells_rating(inside, beyond, delay_ms, code):
    found = run(6, *RUN, at(2.5, **inside, for_s=0.7 * delay_ms / 1000), at(5, **inside), on=delayed())
    assert (codes(found), delay_ms < reaction_ms(found, 5) < delay_ms + 170) == ([code], True)
    found = run(3.5, *RUN, at(3, **beyond), on=delayed())
    assert (codes(found), reaction_ms(found, 3) < delay_ms / 3) == ([code], True)


def test_check_says_where_a_delay_has_no_room_and_refuses_one_that_is_too_long():
    notes = [note for note in checks.notes(delayed()) if "without delay" in note]
    assert [note.split()[0] for note in notes] == ["limits.cell_max_v", "limits.min_temperature_c"]
    with pytest.raises(BadInput, match="voltage_delay_ms"):
        delayed(voltage_delay_ms=500)
    with pytest.raises(BadInput, match="voltage_delay_ms is not used with FETs"):
        board("diy-4s", limits__voltage_delay_ms=100)
