"""`make obeying`: seeded runs with a load that obeys the published limits. Nothing may trip, and nothing be harmed."""

import random
import sys
from collections import Counter
from functools import cache
from multiprocessing import Pool

from pack_rig import at, board, quick
from packwarden.sim.report import report
from packwarden.sim.scenario import OddCell, Scenario, Start
from packwarden.sim.simulation import Simulation

BOARDS = {
    "96s4p": lambda: board("example-96s4p"),
    "24s4p on CAN": lambda: board(
        "example-96s4p",
        pack__series=24,
        link__divider=45,
        link__safe_v=20,
        can={"chip": "mcp2518fd", "cs": 17},
        spi={"sck": 18, "mosi": 19, "miso": 16},
    ),
    "85C pouch cells": lambda: quick("hyperloop-64s", log=None, display=None),
    "LiFePO4": lambda: board("fsae-lfp"),
    "FETs": lambda: board("diy-4s"),
    "ESP32": lambda: board("esp32-14s"),
}
_GRADIENT_C = 15


@cache
def board_of(name):
    return BOARDS[name]()


def starting(on, slow=False):
    """The events that connect the pack, and the time by which they have."""
    if on.states == "fets":
        return [], 3 if slow else 1
    first_s = 2.5 if slow else 0.7
    ready_s = first_s + 1 + on.link.precharge_hold_s + on.link.resistor_ohm * on.link.capacitance_f * 3
    return (
        [at(first_s, vcu="ready"), at(ready_s, vcu="run")] if on.vcu else [at(first_s, request="run")]
    ), ready_s


def _cells(rng, on):
    """A gradient along the pack, inside the permitted temperatures, and one weak cell."""
    limits, count = on.limits, on.pack.series
    gradient_c = rng.choice((0, rng.uniform(0, _GRADIENT_C), _GRADIENT_C))
    low_c, high_c = limits.min_temperature_c + 1.5, limits.max_temperature_c - 1.5 - gradient_c
    edges = limits.charge_min_temperature_c, limits.charge_max_temperature_c - gradient_c
    near_c = rng.choice((low_c, high_c, *edges)) + rng.uniform(-4, 4)
    coldest_c = min(max(rng.choice((near_c, rng.uniform(low_c, high_c))), low_c), high_c)
    # A BMS knows only its sensors, so the gradient lies between two cells that have one.
    sensed = Simulation(on, Scenario(duration_s=1)).world.harness.sensor_cell.tolist()
    first, last = min(sensed), max(sensed)
    cells = [
        {"index": n + 1, "warmer_c": gradient_c * min(max((n - first) / max(last - first, 1), 0), 1)}
        for n in range(count)
    ]
    weak = cells[rng.randrange(count)]
    weak |= rng.choice(({"resistance_pct": rng.uniform(100, 250)}, {"resistance_pct": 250}, {}))
    weak |= rng.choice(({"capacity_pct": rng.uniform(70, 100)}, {"capacity_pct": 70}, {}))
    return coldest_c, [OddCell(**cell) for cell in cells]


def scenario(seed):
    rng = random.Random(seed)
    name = list(BOARDS)[seed % len(BOARDS)]
    on = board_of(name)
    slow = rng.random() < 0.5
    events, now_s = starting(on, slow)
    end_s = now_s + (60 if slow else 12)
    outward = rng.choice((0.4, 0.7, 0.9))
    while now_s < end_s:
        peak_a = on.limits.discharge_peak_a if rng.random() < outward else -on.limits.charge_peak_a
        events.append(at(round(now_s, 3), demand_a=round(peak_a * rng.choice((0, rng.random(), 2, 2)), 2)))
        now_s += rng.choice((rng.uniform(0.05, 0.5), rng.uniform(0.5, 3), rng.uniform(1, 25 if slow else 5)))
    coldest_c, cells = _cells(rng, on)
    soc_pct = rng.choice((rng.uniform(2, 99), rng.uniform(2, 12), rng.uniform(90, 99.5)))
    start = Start(soc_pct=soc_pct, temperature_c=coldest_c, cells=cells)
    return name, Scenario(duration_s=end_s, at=events, start=start, rates="slow" if slow else "full")


def outcome(seed):
    """What went wrong, and the charge that flowed, in shares of the capacity."""
    name, plan = scenario(seed)
    with Simulation(board_of(name), plan) as simulation:
        found = report(simulation.run())
    blocked = [row for row in found["states"] if row[1] in ("full", "empty") and row[0] > 1]
    return (
        name,
        found["faults"] + found["harm"] + found["failures"] + blocked,
        abs(found["final"]["delivered_ah"]),
    )


def main(count, first=0):
    failed, idle = 0, Counter()
    with Pool() as pool:
        seeds = range(first, first + count)
        for seed, (name, problems, moved_ah) in zip(seeds, pool.imap(outcome, seeds), strict=True):
            idle[name] += not moved_ah
            if problems:
                failed += 1
                print(f"seed {seed} on {name}: {problems[:2]}", flush=True)
    print(f"{count} runs, {failed} with a trip or harm. No current flowed in {idle.total()}.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
