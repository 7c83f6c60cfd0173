"""Random futures of a pack, judged by the plant. `make campaign` runs 10,000; the tests run a seeded share."""

import random
import sys
from collections import Counter
from functools import partial

from tqdm import tqdm

from bms import names
from pack_rig import at, board, quick
from packwarden.prove import matrix
from packwarden.prove.branching import futures
from packwarden.prove.routes import ROUTES
from packwarden.prove.subject import Subject
from packwarden.sim import events, judge
from packwarden.sim.scenario import FAULTS, as_toml

# Small, so that a future can hold a whole precharge.
FAST_LINK = {"link__capacitance_f": 0.0004, "link__precharge_hold_s": 0.4}


def random_event(rng, simulation, t_s):
    world, limits = simulation.world, simulation.board.limits
    there_are = events.counts(world)
    fault = rng.choice([name for name in FAULTS if name in world.knobs])
    choices = [
        {"request": rng.choice(names.REQUESTS[1:])},
        {"request": rng.choice(["reset", "reset", "run", "stop"])},
        {
            "fault": fault,
            **({"index": rng.randint(1, there_are[FAULTS[fault][0]])} if FAULTS[fault][0] else {}),
        },
        {"load_a": rng.uniform(-1.2 * limits.charge_peak_a, 2 * limits.discharge_peak_a) * rng.random() ** 2},
        {"cell": rng.randint(1, there_are["cell"]), "cell_v": rng.uniform(2.5, 4.5)},
        {"sensor": rng.randint(1, there_are["sensor"]), "temperature_c": rng.uniform(-30, 70)},
        {"link_v": rng.uniform(0, 1.3 * simulation.board.full_v)},
    ]
    if world.vcu:
        choices += [
            {"vcu": rng.choice([*names.VCU_STATES, "silent"])},
            {"vcu": rng.choice(["idle", "ready"])},
        ]
    return at(t_s, for_s=rng.choice([None, 0.001, 0.03, 0.1, 0.3]), **rng.choice(choices))


def trial(subject, seed, simulation):
    rng, t_s, known = random.Random(seed), simulation.now_s, len(simulation.history.states)
    for _ in range(rng.randint(2, 8)):
        t_s = round(t_s + rng.choice([0.0001, 0.01, 0.05, 0.2, 0.5]) * rng.uniform(0.5, 1.5), 6)
        simulation.add(random_event(rng, simulation, t_s))
    simulation.run_until(t_s + 0.4)
    problems = judge.violations(simulation)
    if simulation.pcb.powered and (crash := simulation.runtime.system.crash):
        problems.append(crash)
    scenario = as_toml(subject.scenario(simulation.events, simulation.now_s, simulation.scenario.start))
    return problems and [*problems, scenario], [state for _, state in simulation.history.states[known:]]


def campaign(count, first_seed=0):
    """The problems of each trial, and the states that it entered."""
    boards = (quick("hyperloop-64s", **FAST_LINK), board("example-96s4p", **FAST_LINK))
    starts = [(Subject(each), route) for each in boards for route in ROUTES[each.states](each)]
    for number, (subject, route) in enumerate(starts):
        seeds = range(first_seed + number, first_seed + count, len(starts))
        yield from futures(
            partial(matrix.travel, subject, route), (partial(trial, subject, seed) for seed in seeds)
        )


if __name__ == "__main__":
    count, entered, unsafe = int(sys.argv[1]), Counter(), 0
    for problems, states in tqdm(campaign(count), total=count, disable=None):
        entered.update(states)
        unsafe += bool(problems)
        if problems:
            print(*problems, sep="\n", flush=True)
    print(f"{count} scenarios, {unsafe} unsafe; states entered: {dict(entered)}")
    sys.exit(bool(unsafe))
