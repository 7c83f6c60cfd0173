"""Draws a logged run, or a black-box record."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from packwarden.logs import rolling
from packwarden.logs.reader import Run

_MOST_MARKS = 40


def draw_run(run: Run) -> Figure:
    samples, scans = run.samples, run.scans
    figure = Figure(figsize=(11, 10), layout="constrained")
    figure.suptitle(f"{run.info.get('board', 'log')}, run {run.number}", parse_math=False)
    amps, heating, volts, cells, warmth = figure.subplots(5, sharex=True, height_ratios=(1.5, 1, 1.3, 1, 0.7))
    if len(samples.time_s):
        for axes, values, name in ((amps, samples.current_a, "current"), (volts, samples.link_v, "link")):
            _line(axes, samples.time_s, values, f"{name}, every sample", "#c4c4c4")
            for window_ms, colour in zip(rolling.WINDOWS_MS, ("#e69f00", "#0b5394"), strict=True):
                count = run.info["hz"] * window_ms // 1000
                _line(axes, samples.time_s, rolling.mean(values, count), f"mean of {window_ms} ms", colour)
                if axes is amps:
                    _line(
                        heating, samples.time_s, rolling.rms(values, count), f"RMS of {window_ms} ms", colour
                    )
    else:
        _line(amps, scans.time_s, scans.current_a, "current", "#0b5394")
        _line(heating, scans.time_s, rolling.rms(scans.current_a, 10), "RMS of 10 scans", "#0b5394")
    if len(scans.time_s):
        _line(volts, scans.time_s, scans.cells_v.sum(axis=1), "cell sum", "#38761d")
        _line(cells, scans.time_s, scans.cells_v.max(axis=1), "highest cell", "#e69f00")
        _line(cells, scans.time_s, scans.cells_v.min(axis=1), "lowest cell", "#0b5394")
        number, lowest_v, lowest_s = scans.lowest()
        cells.plot(lowest_s, lowest_v, "v", color="#b3261e", label=f"cell {number}: {lowest_v:.3f} V")
        if scans.temperatures_c.size:
            _line(warmth, scans.time_s, np.fmax.reduce(scans.temperatures_c, axis=1), "hottest", "#e69f00")
            _line(warmth, scans.time_s, np.fmin.reduce(scans.temperatures_c, axis=1), "coldest", "#0b5394")
    start_s, end_s = amps.get_xlim()
    if run.gaps_s:
        # Drawn over the lines, which run straight through a gap.
        bars = [((first, 0), (last, 0), (last, 1), (first, 1)) for first, last in run.gaps_s]
        style: dict[str, Any] = {"facecolor": "#f2f2f2", "edgecolor": "#bbbbbb", "hatch": "//", "zorder": 2.5}
        for axes in (amps, heating, volts):
            across = axes.get_xaxis_transform()
            label = "no samples" if axes is amps else None
            axes.add_collection(
                PolyCollection(bars, transform=across, linewidth=0, label=label, **style), False
            )
    marks = [e for e in run.events if e["kind"] in ("state", "fault") and start_s <= e["t_s"] <= end_s]
    marks = marks[-_MOST_MARKS:]
    for event, next_s in zip(marks, [*(mark["t_s"] for mark in marks[1:]), np.inf], strict=False):
        is_fault = event["kind"] == "fault"
        if not is_fault and next_s - event["t_s"] < (end_s - start_s) / 70:
            continue  # its name would lie under the next one
        colour = "#b3261e" if is_fault else "#555555"
        amps.axvline(event["t_s"], color=colour, linewidth=0.6)
        place = {
            "xycoords": ("data", "axes fraction"),
            "rotation": 90,
            "va": "top",
            "size": 8,
            "color": colour,
        }
        amps.annotate(event["name"], (event["t_s"], 0.98), ha="right" if is_fault else "left", **place)  # type: ignore[arg-type]
    for axes, label in zip(figure.axes, ("A", "A", "V", "cell V", "°C"), strict=True):
        _finish(axes, label)
    warmth.set_xlabel("time since power-on, s")
    return figure


def draw_record(record: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(f"Emergency {record['number']}: {record['reason']}", parse_math=False)
    amps, volts, cells = figure.subplots(3)
    for axes, name, label in ((amps, "current_a", "current, A"), (volts, "link_v", "link, V")):
        axes.plot(1000 * np.array(record["time_s"]), record[name], linewidth=0.8)
        axes.axvline(0, color="#b3261e", linewidth=0.8)
        axes.set_xlabel("time from the emergency, ms")
        _finish(axes, label)
    cells.plot(range(1, len(record["cells_v"]) + 1), record["cells_v"], ".")
    cells.set_xlabel("cell")
    _finish(cells, "V")
    return figure


def _line(axes: Axes, time_s: np.ndarray, values: np.ndarray, label: str, colour: str) -> None:
    axes.plot(*rolling.outline(time_s, values), label=label, color=colour, linewidth=0.8)


def _finish(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
