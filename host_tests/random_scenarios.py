"""Random futures of a pack, judged by the plant. `make campaign` runs 10,000; the tests run a seeded share.

Every state table is tried, from each of its states. A pack that starts half full at room temperature cannot come to
harm in a few seconds, so most start nearly full, nearly empty, cold or hot.
"""

import random
import sys
from collections import Counter
from dataclasses import replace
from functools import partial

from tqdm import tqdm

from bms import names
from pack_rig import at, board, quick
from packwarden.health.figures import FINDINGS
from packwarden.prove import matrix
from packwarden.prove.branching import futures
from packwarden.prove.routes import ROUTES
from packwarden.prove.subject import Subject
from packwarden.sim import events, judge
from packwarden.sim.scenario import FAULTS, Start, as_toml

# Small, so that a future can hold a whole precharge.
FAST_LINK = {"link__capacitance_f": 0.0004, "link__precharge_hold_s": 0.4}
EDGES = (Start(soc_pct=97), Start(soc_pct=4), Start(temperature_c=-10), Start(temperature_c=55))
STUCK = ("cell_stuck", "thermistor_stuck", "link_stuck", "board_frozen", "current_sensor_frozen")
AFTERMATH_S = 1.3  # harm needs a second to count


def boards():
    return (
        quick("hyperloop-64s", **FAST_LINK),
        board("example-96s4p", **FAST_LINK),
        board("esp32-14s", link__pin=None),
        board("diy-4s", switches__second_line=32),
        board("charger-2s"),
        board("pulse-4s", charger__pulse__mean_s=0.5),
        board("leadacid-12v"),
    )


def random_fault(rng, world, among):
    fault = rng.choice([name for name in among if name in world.knobs] or ["hang"])
    count = events.counts(world).get(FAULTS[fault][0])
    return (
        {"fault": "hang"}
        if count == 0
        else {"fault": fault} | ({"index": rng.randint(1, count)} if count else {})
    )


def random_events(rng, simulation, t_s):
    world, its_board = simulation.world, simulation.board
    limits, there_are = its_board.limits, events.counts(world)
    span_v = limits.cell_max_v - limits.cell_min_v
    choices = [
        [{"request": rng.choice(names.REQUESTS[1:])}],
        [{"request": rng.choice(["reset", "reset", "run", "stop", "charge"])}],
        [random_fault(rng, world, FAULTS)],
        [random_fault(rng, world, FAULTS), random_fault(rng, world, FAULTS)],
        [random_fault(rng, world, ("weld", "weld", "stuck_open", "resistor_open")) for _ in range(2)],
        [random_fault(rng, world, STUCK)],
        [{"load_a": 2 * limits.discharge_peak_a * rng.random() ** 2}],
        [{"load_a": -1.2 * rng.choice([limits.charge_a, limits.charge_peak_a]) * rng.random()}],
        [
            {
                "cell": rng.randint(1, there_are["cell"]),
                "cell_v": limits.cell_min_v + span_v * rng.uniform(-0.4, 1.2),
            }
        ],
    ]
    if there_are["sensor"]:
        choices.append(
            [{"sensor": rng.randint(1, there_are["sensor"]), "temperature_c": rng.uniform(-30, 70)}]
        )
    if "link_v" in world.knobs:
        choices.append([{"link_v": rng.uniform(0, 1.3 * its_board.full_v)}])
    if world.vcu:
        choices += [
            [{"vcu": rng.choice([*names.VCU_STATES, "silent"])}],
            [{"vcu": rng.choice(["idle", "ready"])}],
        ]
    for_s = rng.choice([None, None, None, 0.001, 0.03, 0.1, 0.3])
    return [at(t_s, for_s=for_s, **fields) for fields in rng.choice(choices)]


def false_alarms(simulation):
    """Every pack here is healthy. Only a forced cell voltage is beyond telling from a bad cell."""
    if any(event.cell for event in simulation.events):
        return []
    return [f"a false alarm: {row}" for row in simulation.history.warnings if row["code"] in FINDINGS]


def trial(subject, seed, simulation):
    rng, t_s, known = random.Random(seed), simulation.now_s, len(simulation.history.states)
    if simulation.history.state == "idle" and rng.random() < 0.6:  # by chance alone, few would get to start
        simulation.add(at(t_s, vcu="ready") if simulation.world.vcu else at(t_s, request="run"))
    for _ in range(rng.randint(2, 7)):
        t_s = round(t_s + rng.choice([0.0001, 0.01, 0.05, 0.2, 0.5]) * rng.uniform(0.5, 1.5), 6)
        simulation.add(*random_events(rng, simulation, t_s))
    simulation.run_until(t_s + AFTERMATH_S)
    problems = judge.violations(simulation) + false_alarms(simulation)
    if simulation.pcb.powered and (crash := simulation.runtime.system.crash):
        problems.append(crash)
    scenario = as_toml(subject.scenario(simulation.events, simulation.now_s, simulation.scenario.start))
    states = [state for _, state in simulation.history.states[known:]]
    return problems and [*problems, f"seed {seed}", scenario], states, len(judge.harm(simulation))


def starts():
    """Each state once. Where current can flow, also from each edge."""
    for each in boards():
        subject = Subject(each)
        for route in ROUTES[each.states](each):
            yield subject, route
            if route.legs[-1][1] in ("active", "monitoring", "ready"):
                legs = [
                    ({k: v for k, v in keys.items() if k != "load_a"}, state) for keys, state in route.legs
                ]
                yield from ((subject, replace(route, legs=legs, start=start)) for start in EDGES * 2)


def campaign(count, first_seed=0):
    """For each trial: its problems, the states that it entered, and how often the plant saw harm."""
    places = list(starts())
    for number, (subject, route) in enumerate(places[:count]):
        seeds = range(first_seed + number, first_seed + count, len(places))
        yield from futures(
            partial(matrix.travel, subject, route), (partial(trial, subject, seed) for seed in seeds)
        )


if __name__ == "__main__":
    count, entered, unsafe, harmed = int(sys.argv[1]), Counter(), 0, 0
    for problems, states, harm in tqdm(campaign(count, *map(int, sys.argv[2:])), total=count, disable=None):
        entered.update(states)
        unsafe += bool(problems)
        harmed += bool(harm)
        if problems:
            print(*problems, sep="\n", flush=True)
    print(
        f"{count} scenarios, {unsafe} unsafe; {harmed} with harm of any kind; states entered: {dict(entered)}"
    )
    sys.exit(bool(unsafe))
