"""The plot of a replay."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from packwarden.traces.row import Row


def plot_replay(path: Path, title: str, points: list[tuple[Row, float, float, float]]) -> None:
    """Each point is a row, with the SOC, uncertainty and capacity after it."""
    time_s, current_a, voltage_v, _, soc_ref = np.array([point[0] for point in points], dtype=float).T
    soc, uncertainty, capacity_ah = np.array([point[1:] for point in points]).T
    unit, unit_s = ("h", 3600) if np.ptp(time_s) > 3600 else ("s", 1)
    time = (time_s - time_s[0]) / unit_s
    scored = not np.isnan(soc_ref).all()
    figure = Figure(figsize=(10, 9), layout="constrained")
    axes = list(figure.subplots(4 + scored, sharex=True, height_ratios=[2] + [1] * (3 + scored)))
    axes[0].set_title(title, parse_math=False)
    low, high = np.clip([soc - 2 * uncertainty, soc + 2 * uncertainty], 0, 100)
    axes[0].plot(time, soc, label="estimate")
    axes[0].fill_between(time, low, high, alpha=0.2, label="± 2 × uncertainty")
    if scored:
        axes[0].plot(time, soc_ref, "k--", linewidth=1, label="soc_ref")
        axes[1].plot(time, soc - soc_ref)
        axes[1].fill_between(time, -2 * uncertainty, 2 * uncertainty, alpha=0.2)
        axes[1].set_ylabel("error, points")
    axes[0].set_ylabel("SOC, %")
    axes[0].legend(loc="upper right")
    series = {"capacity, Ah": capacity_ah, "voltage, V": voltage_v, "discharge, A": current_a}
    for axis, (label, values) in zip(axes[-3:], series.items(), strict=True):
        axis.plot(time, values, linewidth=0.8)
        axis.set_ylabel(label)
        axis.ticklabel_format(useOffset=False)
    for axis in axes:
        axis.grid(alpha=0.3)
    axes[-1].set_xlabel(f"time, {unit}")
    figure.savefig(path, dpi=110)
