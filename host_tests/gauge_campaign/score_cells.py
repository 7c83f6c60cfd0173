"""`make gauge`: scores the gauge on cells known only from steady discharges, or from a datasheet.

It takes the folder that solve_cells.py filled, and fails if one of those cells misses a figure.
The real cells follow where their measurements are present.
"""

import sys
from pathlib import Path
from statistics import fmean

import numpy as np

from bench_cells import DATA, with_offset
from packwarden.cell import Cell
from packwarden.fitting.fit import fit_cell
from packwarden.fitting.windows import implied_capacity_ah, windows_of
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.benchmark import runs_of, score_run
from packwarden.replaying.run import replay
from packwarden.traces.reader import Trace

MOST_RMSE = {"true_start": 1.2, "wrong_start": 1.2, "woken": 8, "exact": 2, "offset": 3.5}
LEAST_COVERED_PCT = 90
DATASHEET_PCT = [0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 100]


def read(folder, pattern):
    return [list(Trace(path).rows()) for path in sorted(folder.glob(pattern))]


def fitted(traces):
    capacity_ah = implied_capacity_ah(traces[0])
    return fit_cell([windows_of("discharge", rows, capacity_ah) for rows in traces], capacity_ah).cell


def datasheet(slow, like):
    """A few points of the slow discharge, as if read off a maker's plot, and one resistance."""
    soc_pct, voltage_v = np.array([(row.soc_ref, row.voltage_v) for row in reversed(slow)]).T
    voltages = np.maximum.accumulate(np.interp(DATASHEET_PCT, soc_pct, voltage_v)).tolist()
    values = like.model_dump(include={"chemistry", "capacity_ah", "resistance_ohm"})
    return Cell.model_validate(values | {"ocv": {"soc_pct": DATASHEET_PCT, "voltage_v": voltages}})


def on_drives(cell, drives):
    """For each condition, the runs on each drive."""
    found = [runs_of(rows, gauge_settings(cell)) for rows in drives]
    return {condition: [runs[condition] for runs in found] for condition in found[0]}


def in_winter(cell, rows):
    def run(offset_c):
        return [
            score_run(with_offset(rows, offset_c * cell.capacity_ah), gauge_settings(cell), rows[0].soc_ref)
        ]

    return {"exact": [run(0)], "offset": [run(0.001), run(-0.001)]}


def minutes_shown_with_one_left(cell, rows):
    end_s = max(row.time_s for row in rows if row.current_a > 0)
    shown = (gauge for row, gauge in replay(rows, gauge_settings(cell), 100) if row.time_s >= end_s - 60)
    return next(shown).time_to_empty_s / 60


def show(label, conditions):
    """Prints the worst trace's RMSE and the mean cover, and returns the conditions that miss their figure."""
    missed = []
    print(f"  {label:<22}", end="")
    for condition, traces in conditions.items():
        rmse = max(fmean(run.rmse_pct for run in runs) for runs in traces)
        covered = fmean(run.covered_pct for runs in traces for run in runs)
        print(f"{condition} {rmse:5.2f} ({covered:3.0f} %)", end="  ")
        if condition in MOST_RMSE and (rmse > MOST_RMSE[condition] or covered < LEAST_COVERED_PCT):
            missed.append(condition)
    print(flush=True)
    return missed


def main(solved):
    print("RMSE in points on the worst trace (and how often the truth was within 2 sd)")
    missed = []
    for folder in sorted(solved.iterdir()):
        print(folder.name)
        steady, drives = read(folder, "cc_*.csv"), read(folder, "dyn_*.csv")
        cell = fitted(steady)
        show("C/20 alone", on_drives(fitted(steady[:1]), drives))
        misses = show("C/20 to 2C", on_drives(cell, drives))
        misses += show(
            "datasheet, in winter", in_winter(datasheet(steady[0], cell), *read(folder, "winter.csv"))
        )
        missed += [f"{folder.name}: {condition}" for condition in misses]
        minutes = [minutes_shown_with_one_left(cell, rows) for rows in steady[1:] + drives]
        print(
            "  minutes shown with one left, steady and then driving:", *(f"{value:.1f}" for value in minutes)
        )
    for slow in sorted(DATA.glob("*/ocv_discharge_25c.csv")):
        print(f"{slow.parent.name}, driven at 25 C")
        show("C/20 alone", on_drives(fitted(read(slow.parent, slow.name)), read(slow.parent, "dyn*_25c.csv")))
    return f"missed: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
