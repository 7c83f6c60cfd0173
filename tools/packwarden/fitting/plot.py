"""The plot of a fit: the curve, the resistance, what the data covered, and each trace beside the model."""

from math import ceil
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bms.estimation.circuit import chill
from packwarden.fitting.fit import Fit, pulse_resistance_ohm
from packwarden.fitting.windows import Windows

ACROSS = 3


def plot_fit(path: Path, fit: Fit, names: list[str], traces: list[Windows]) -> None:
    cell, model = fit.cell, fit.cell.model
    assert model is not None
    down = 1 + ceil(len(traces) / ACROSS)
    figure = Figure(figsize=(13, 2.7 * down), layout="constrained")
    curve, resistance, coverage, *others = figure.subplots(down, ACROSS).flat

    rested_v = np.array(cell.ocv.voltage_v)
    curve.plot(cell.ocv.soc_pct, rested_v)
    if any(model.hysteresis_v):
        gap_v = np.interp(cell.ocv.soc_pct, model.soc_pct, model.hysteresis_v)
        curve.fill_between(
            cell.ocv.soc_pct, rested_v - gap_v, rested_v + gap_v, alpha=0.3, label="hysteresis"
        )
        curve.legend()
    curve.set(title="rested voltage at 25 °C", xlabel="SOC, %", ylabel="V")

    for temperature_c in sorted({round(value) for value in (*model.temperature_c, 25)}):
        ohm = pulse_resistance_ohm(np.array(model.columns()), chill(temperature_c), cell.capacity_ah)
        resistance.semilogy(model.soc_pct, 1e3 * ohm, label=f"{temperature_c} °C")
    resistance.set(title="resistance to a 10 s pulse", xlabel="SOC, %", ylabel="mΩ")
    resistance.legend()

    coverage.set(title="what the data covered", xlabel="SOC, %", ylabel="°C", xlim=(-2, 102))
    for axis, name, trace, miss_v in zip(others, names, traces, fit.miss_v, strict=False):
        coverage.plot(100 * trace.soc, trace.temperature_c, ".", markersize=2)
        hours = (trace.time_s - trace.time_s[0]) / 3600
        axis.plot(hours, trace.voltage_v, "k", linewidth=1.2, label="measured, 30 s means")
        axis.plot(hours, trace.voltage_v - miss_v, "C1", linewidth=0.7, label="model")
        axis.set_title(
            f"{name}: median error {1e3 * np.median(np.abs(miss_v)):.1f} mV", size=10, parse_math=False
        )
        axis.set(xlabel="h", ylabel="V")
    others[0].legend(fontsize=8)
    for axis in others[len(traces) :]:
        axis.remove()
    figure.savefig(path, dpi=100)
