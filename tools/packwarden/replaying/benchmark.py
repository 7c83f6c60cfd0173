"""Scores estimators on a folder of traces, each with a cell that was fitted without it."""

from pathlib import Path
from statistics import fmean
from typing import Any

from packwarden.errors import BadInput
from packwarden.fitting.fit import fit_cell
from packwarden.fitting.windows import implied_capacity_ah, windows_of
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.run import Score, replay
from packwarden.traces.reader import Trace
from packwarden.traces.row import Row

COMPARED = ("counting", "model")
CONDITIONS = {
    "true_start": "true start",
    "wrong_start": "start 30 points low, scored from 600 s",
    "biased_sensor": "true start; the sensor reads 1.01 i + capacity/50",
    "woken": "woken at 60 %, guessing 30 and 90, scored from 600 s",
}
SETTLE_S = 600

# By condition, then by estimator. None where a trace is too short for the condition.
Scores = dict[str, dict[str, float | None]]


def score_folder(
    folder: Path, capacity_ah: float | None, estimators: tuple[str, ...] = COMPARED
) -> tuple[float, dict[str, Scores]]:
    if not folder.is_dir():
        raise BadInput(f"{folder}: this is not a folder")
    paths = sorted(folder.glob("*.csv"))
    scored = [path for path in paths if path.name.startswith("dyn_")]
    if not scored or len(paths) < 2:
        raise BadInput(f"{folder}: needs a dyn_*.csv to score, and at least one more trace to fit")
    traces = {path: list(Trace(path).rows()) for path in paths}
    for path in scored:
        if any(row.soc_ref is None for row in traces[path]):
            raise BadInput(f"{path}: scoring needs a soc_ref on every row")
    capacity_ah = capacity_ah or _capacity_ah(folder, traces)
    windows = {path: windows_of(str(path), rows, capacity_ah) for path, rows in traces.items()}
    results = {}
    for path in scored:
        cell = fit_cell([windows[other] for other in paths if other != path], capacity_ah).cell
        by_name = {name: score_trace(traces[path], gauge_settings(cell, name)) for name in estimators}
        results[path.name] = {key: {name: by_name[name][key] for name in estimators} for key in CONDITIONS}
    return capacity_ah, results


def score_trace(rows: list[Row], settings: dict[str, Any]) -> dict[str, float | None]:
    """The RMSE in each condition."""
    return {
        condition: round(fmean(run.rmse_pct for run in runs), 3) if all(run.rows for run in runs) else None
        for condition, runs in runs_of(rows, settings).items()
    }


def runs_of(rows: list[Row], settings: dict[str, Any]) -> dict[str, list[Score]]:
    start_pct = min(100.0, rows[0].soc_ref or 0.0)
    offset_a = settings["capacity_ah"] / 50
    biased = [Row(row.time_s, 1.01 * row.current_a + offset_a, *row[2:]) for row in rows]
    wake = next((at for at, row in enumerate(rows) if (row.soc_ref or 0.0) <= 60), len(rows))
    return {
        "true_start": [score_run(rows, settings, start_pct)],
        "wrong_start": [score_run(rows, settings, max(0.0, start_pct - 30), SETTLE_S)],
        "biased_sensor": [score_run(biased, settings, start_pct)],
        "woken": [score_run(rows[wake:], settings, guess, SETTLE_S) for guess in (30, 90)],
    }


def score_run(rows: list[Row], settings: dict[str, Any], soc0_pct: float, from_s: float = 0) -> Score:
    score = Score()
    for row, gauge in replay(rows, settings, soc0_pct):
        if row.time_s - rows[0].time_s >= from_s and row.soc_ref is not None:
            score.add(gauge.soc_pct - row.soc_ref, gauge.uncertainty_pct)
    return score


def _capacity_ah(folder: Path, traces: dict[Path, list[Row]]) -> float:
    """From the most sparsely logged trace with a reference, which is the slow test where there is one."""
    for rows in sorted(traces.values(), key=lambda rows: len(rows) / (1 + rows[-1].time_s - rows[0].time_s)):
        if (capacity_ah := implied_capacity_ah(rows)) and capacity_ah > 0:
            return float(f"{capacity_ah:.5g}")
    raise BadInput(f"{folder}: no trace moves far enough to show the capacity; say --capacity-ah")
