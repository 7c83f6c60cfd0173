"""`make health-campaign`: random packs with one odd cell or none. Is that cell named in time, and no other?"""

import random
import sys
from collections import defaultdict
from functools import cache
from statistics import median

import numpy as np
from tqdm import tqdm

from health_rig import Pack, laps
from pack_rig import board
from packwarden.board.model import Board
from packwarden.cell import load_cell

SLOPED = ("nmc-21700", "lipo-2900", "panasonic_18650pf", "inr18650-25r")
FLAT = ("lfp-60ah", "a123_26650")
DAY_S = 86_400


@cache
def pack_of(cell, series):
    """Only its cells matter here, so it is not checked as a board."""
    usual = board("example-96s4p")
    changed = {
        "pack": usual.pack.model_copy(update={"series": series}),
        "limits": usual.limits.model_copy(update={"cell_min_v": 2.0}),
    }
    made = Board.model_construct(**{name: getattr(usual, name) for name in Board.model_fields} | changed)
    made._cell, made._path = load_cell(cell), usual.path
    return made


def start(rng, cells, odd, **given):
    on = pack_of(rng.choice(cells), rng.choice((4, 7, 16, 24)))
    cell = rng.randint(1, on.pack.series)
    keys = {
        "temperature_c": rng.uniform(5, 35),
        "noise_mv": rng.choice((0.4, 0.7, 1.5)),
        "seed": rng.randrange(9999),
    }
    keys = keys | {"soc_pct": rng.uniform(25, 95)} | given
    return Pack(on, {cell: odd(on) if callable(odd) else odd}, **keys).run(3), cell


def rate_c(rng, pack, least_v, most_v):
    """One at which the cells lose this much voltage."""
    return rng.uniform(least_v, most_v) / (pack.battery.ohm.mean() * pack.capacity_ah)


def driving(rng, peak_c):
    return rng.choice((laps(peak_c), laps(peak_c), peak_c / 2, lambda t_s: peak_c / 3 * (1 + np.sin(t_s))))


def resistance(rng):
    pack, cell = start(rng, SLOPED + FLAT, {"resistance_pct": 150})
    pack.run(60, driving(rng, min(8, rate_c(rng, pack, 0.03, 0.3))))
    found = pack.health.found
    ohm = found.shares[cell - 1] / 65_536 * found.fell / max(found.rated, 1) / found.ma_per_mv
    return pack, cell, "cell_resistance", ohm / pack.battery.ohm[cell - 1] - 1


def capacity(rng):
    pack, cell = start(rng, SLOPED, {"capacity_pct": 85}, soc_pct=rng.uniform(95, 100))
    peak_c = min(8, rate_c(rng, pack, 0.05, 0.3))
    load, call_s = rng.choice(((driving(rng, peak_c), 0.3), (0.3, 2), (0.1, 5), (0.05, 10)))
    pack.run_to_the_end(load, call_s)
    true = pack.battery.capacity_as[cell - 1] / pack.battery.capacity_as.mean()
    return pack, cell, "cell_capacity", 1 / (1 + pack.health.found.speeds[cell - 1] / 1e4) / true - 1


def a_day(rng, pack):
    swing_c = rng.choice((0, 0, 0.05, 0.1))
    pack.run(DAY_S, lambda t_s: swing_c if t_s % 28_800 < 14_400 else -swing_c, 20)


def leak(rng):
    def odd(on):
        return {"leak_a": on.cell.capacity_ah * on.pack.parallel / 200}

    pack, cell = start(rng, SLOPED, odd, soc_pct=rng.uniform(60, 95))
    a_day(rng, pack)
    leaks = pack.health.found.leaks
    return pack, cell, "cell_leak", (leaks[cell - 1] - median(leaks)) / (1e8 / 200 / 3600) - 1


def healthy(rng):
    """One cell is up to 15 °C warmer, or as much colder beside a thermistor. It is driven empty, charged and left."""
    odd = {"warmer_c": rng.uniform(-15, 15)}
    pack, _ = start(rng, SLOPED + FLAT, odd, sensed_every=1 if odd["warmer_c"] < -6 else 2)
    pack.run_to_the_end(driving(rng, min(8, rate_c(rng, pack, 0.1, 0.3))), 0.3).run(120, 0, 0.3)
    pack.run_to_the_end(-0.5, 2).run(DAY_S / 2, 0, 20)
    return pack, 0, "", 0


def main(count, kinds):
    failed = 0
    for kind in kinds:
        times_s, errors, others = [], [], defaultdict(int)
        for seed in tqdm(range(count), kind.__name__, disable=None, leave=False):
            pack, cell, code, error = kind(random.Random(seed))
            errors.append(abs(error))
            missed = code and (code, cell) not in pack.named()
            if code and not missed:
                times_s.append(pack.when(code) - 3)
            for other, _ in pack.named() - {(code, cell)}:
                others[other] += 1
            if missed or any(number != cell for _, number in pack.named()):
                failed += 1
                print(
                    f"seed {seed}, {pack.on.pack.series} x {pack.on.cell.description[:20]}, cell {cell}:",
                    pack.warnings[:4],
                )
        print(f"{kind.__name__}: {len(times_s)} of {count} named; other warnings {dict(others)}")
        if times_s:
            print(f"  after {median(times_s):.0f} s, at worst {max(times_s):.0f} s;", end=" ")
            print(f"its figure is off by {median(errors):.1%}, at worst {max(errors):.1%}")
    return failed


if __name__ == "__main__":
    chosen = [globals()[name] for name in sys.argv[2:]] or [resistance, capacity, leak, healthy]
    sys.exit(bool(main(int(sys.argv[1]), chosen)))
