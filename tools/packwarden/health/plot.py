"""Draws every cell's figures as bars from the median, so that an odd one stands out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from packwarden.health.figures import COLUMNS, Column

_MOST_NAMED = 6
_SOUND, _ODD = "#7f9cba", "#b3261e"


def draw(report: dict[str, Any]) -> Figure:
    """`report` is what `Figures.as_json` gives."""
    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.suptitle(f"{report['source']}\n{report['verdict']}", parse_math=False)
    for axes, column in zip(figure.subplots(len(COLUMNS), sharex=True), COLUMNS, strict=True):
        axes.set_ylabel(f"{column.title}, {column.unit}")
        if report["median"][column.key] is None:
            axes.text(
                0.5, 0.5, "not known", ha="center", va="center", color="#777777", transform=axes.transAxes
            )
            axes.set_yticks([])
        else:
            _bars(axes, column, report)
    axes.set_xlabel("cell")
    axes.set_xlim(0.3, len(report["cells"]) + 0.7)
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True))
    return figure


def _bars(axes: Axes, column: Column, report: dict[str, Any]) -> None:
    values = column.scale * np.array([cell[column.key] for cell in report["cells"]], float)
    median, limit = (column.scale * report[name][column.key] for name in ("median", "warns_at"))
    odd = np.array([column.finding in cell["findings"] for cell in report["cells"]])
    axes.bar(np.arange(len(values)) + 1, values - median, bottom=median, color=np.where(odd, _ODD, _SOUND))
    axes.axhline(median, color="#555555", linewidth=0.6)
    for level in (limit, 2 * median - limit) if column.finding == "imbalance" else (limit,):
        axes.axhline(level, color=_ODD, linewidth=0.8, linestyle="--")
    # Neighbours share one label, as in a swapped segment.
    runs = (
        np.split(np.flatnonzero(odd), np.flatnonzero(np.diff(np.flatnonzero(odd)) > 1) + 1)
        if odd.any()
        else []
    )
    for run in sorted(runs, key=lambda run: -np.abs(values[run] - median).max())[:_MOST_NAMED]:
        worst = run[np.abs(values[run] - median).argmax()]
        name = f"cell {run[0] + 1}" if len(run) == 1 else f"cells {run[0] + 1} to {run[-1] + 1}"
        on_the_left = run[0] > len(values) * 0.7
        axes.annotate(
            f"{name}: {values[worst]:.3g} {column.unit}",
            (run[0] + 0.5 if on_the_left else run[-1] + 1.5, values[worst]),
            (-3 if on_the_left else 3, 0),
            textcoords="offset points",
            ha="right" if on_the_left else "left",
            va="center",
            color=_ODD,
            weight="bold",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
    axes.use_sticky_edges = False
    axes.margins(y=0.15)
    axes.ticklabel_format(axis="y", useOffset=False)
