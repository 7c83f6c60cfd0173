"""A logged run as a trace for `replay`, as every sample, or as MDF4."""

import os
from itertools import pairwise
from pathlib import Path
from typing import TextIO

import numpy as np

from packwarden.logs.reader import Run

_FIELDS_AT_ONCE = 600_000


def write_trace(run: Run, file: TextIO) -> None:
    """What one average cell saw: a row for each scan, with the mean current since the row before."""
    scans, samples = run.scans, run.samples
    current_a = scans.current_a
    if len(samples.time_s):
        ends = np.searchsorted(samples.time_s, scans.time_s)
        current_a = current_a.copy()
        for row, (first, end) in enumerate(pairwise(ends), 1):
            if end > first:
                current_a[row] = samples.current_a[first:end].mean()
    columns = {
        "time_s": scans.time_s,
        "current_a": current_a / run.info.get("parallel", 1),
        "voltage_v": scans.cells_v.mean(axis=1),
    }
    sound = ~np.isnan(scans.temperatures_c)
    if sound.size and sound.any(axis=1).all():
        columns["temperature_c"] = np.nanmean(scans.temperatures_c, axis=1)
    _write(file, columns)


def write_cells(run: Run, file: TextIO) -> None:
    """Every cell and thermistor, with a row for each scan. A broken thermistor's field is empty."""
    scans = run.scans
    columns = {"time_s": scans.time_s, "current_a": scans.current_a, "soc_pct": scans.soc_pct}
    columns |= {f"cell_{n}_v": values for n, values in enumerate(scans.cells_v.T, 1)}
    columns |= {f"temperature_{n}_c": values for n, values in enumerate(scans.temperatures_c.T, 1)}
    _write(file, columns)


def write_samples(run: Run, file: TextIO) -> None:
    _write(file, vars(run.samples))


def _write(file: TextIO, columns: dict[str, np.ndarray]) -> None:
    file.write(",".join(columns) + "\n")
    row = ",".join(["%.4f"] * len(columns)) + "\n"
    at_once = _FIELDS_AT_ONCE // len(columns)
    for at in range(0, len(columns["time_s"]), at_once):
        table = np.column_stack([values[at : at + at_once] for values in columns.values()])
        file.write((row * len(table) % tuple(table.ravel().tolist())).replace("nan", ""))


def write_mdf(run: Run, path: Path) -> None:
    from asammdf import MDF, Signal

    samples, scans, mdf = run.samples, run.scans, MDF(version="4.10")
    if len(samples.time_s):
        fast = (("current_a", samples.current_a, "A"), ("link_v", samples.link_v, "V"))
        mdf.append(
            [Signal(values, samples.time_s, unit, name) for name, values, unit in fast], common_timebase=True
        )
    if len(scans.time_s):
        slow = [("soc_pct", scans.soc_pct, "%"), ("pack_v", scans.cells_v.sum(axis=1), "V")]
        slow += [("scan_current_a", scans.current_a, "A")]
        slow += [(f"cell_{n}_v", values, "V") for n, values in enumerate(scans.cells_v.T, 1)]
        slow += [(f"temperature_{n}_c", values, "degC") for n, values in enumerate(scans.temperatures_c.T, 1)]
        mdf.append(
            [Signal(values, scans.time_s, unit, name) for name, values, unit in slow], common_timebase=True
        )
    if run.events:
        texts = np.array([f"{event['kind']} {event['name']}".encode() for event in run.events])
        times_s = np.maximum.accumulate([event["t_s"] for event in run.events])
        mdf.append([Signal(texts, times_s, name="event", encoding="utf-8")])
    draft = path.with_name(f".{path.stem}.{os.getpid()}.mf4")
    try:
        mdf.save(draft, overwrite=True)
        draft.replace(path)
    finally:
        mdf.close()
        draft.unlink(missing_ok=True)
