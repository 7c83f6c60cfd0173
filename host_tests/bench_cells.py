"""Made-up cells to test estimation on, and the way to the real measurements.

The cell here is not the estimator's model: it has other lags, another temperature law and another hysteresis.
"""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from packwarden.cell import Cell
from packwarden.traces.row import Row

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason=f"put the measurements credited in docs/cells.md in {DATA}"
)

CURVES = {
    "li-ion": ([0, 5, 10, 30, 50, 70, 90, 100], [3.0, 3.35, 3.45, 3.6, 3.7, 3.88, 4.07, 4.19]),
    "lifepo4": ([0, 3, 10, 30, 60, 75, 96, 99, 100], [2.6, 3.0, 3.2, 3.28, 3.3, 3.33, 3.35, 3.45, 3.6]),
}


def plain_cell(chemistry="li-ion", capacity_ah=3.0, resistance_ohm=0.03, **more):
    soc_pct, voltage_v = CURVES[chemistry]
    values = {"chemistry": chemistry, "capacity_ah": capacity_ah, "resistance_ohm": resistance_ohm}
    return Cell.model_validate(values | {"ocv": {"soc_pct": soc_pct, "voltage_v": voltage_v}} | more)


class BenchCell:
    def __init__(self, chemistry="li-ion", soc_pct=100.0, capacity_ah=3.0, ohm=0.03, temperature_c=25.0):
        self.curve = [np.array(values, dtype=float) for values in CURVES[chemistry]]
        self.soc_pct, self.capacity_ah, self.temperature_c = soc_pct, capacity_ah, temperature_c
        self.ohm = ohm * math.exp((25 - temperature_c) / 35)
        self.hysteresis_v = 0.012 if chemistry == "lifepo4" else 0.0
        self.time_s = self.fast_a = self.slow_a = self.branch = 0.0
        self.noise = random.Random(1)

    def step(self, dt_s, current_a):
        drawn = current_a * dt_s / 3600 / self.capacity_ah
        self.time_s += dt_s
        self.soc_pct -= 100 * drawn
        self.fast_a += (current_a - self.fast_a) * -math.expm1(-dt_s / 25)
        self.slow_a += (current_a - self.slow_a) * -math.expm1(-dt_s / 400)
        self.branch += (math.copysign(1, drawn) - self.branch) * -math.expm1(-30 * abs(drawn))
        drop_v = self.ohm * (0.85 * current_a + 0.4 * self.fast_a + 0.4 * self.slow_a)
        voltage_v = float(np.interp(self.soc_pct, *self.curve)) - drop_v - self.hysteresis_v * self.branch
        return Row(
            self.time_s, current_a, voltage_v + self.noise.gauss(0, 5e-4), self.temperature_c, self.soc_pct
        )

    def rest(self, seconds, dt_s=10):
        return [self.step(dt_s, 0.0) for _ in range(int(seconds / dt_s))]

    def drive(self, to_pct, seed=0, dt_s=5):
        """Bursts, regen and stops, at about 0.6 C."""
        chance, rows = random.Random(seed), [self.step(0, 0.0)]
        while self.soc_pct > to_pct:
            rate_c = chance.choice([0, 0, 0.3, 0.8, 1.2, 2, -0.4 if self.soc_pct < 95 else 0])
            for _ in range(chance.randint(1, 60 // dt_s)):
                rows.append(self.step(dt_s, rate_c * self.capacity_ah if self.soc_pct > to_pct else 0.0))
        return rows

    def steady(self, rate_c, to_pct, dt_s=30):
        steps = math.ceil(abs((self.soc_pct - to_pct) / rate_c) * 36 / dt_s)
        current_a = (self.soc_pct - to_pct) * 36 * self.capacity_ah / (steps * dt_s)
        return [self.step(dt_s, current_a) for _ in range(steps)]


def lab_traces(chemistry="li-ion"):
    """What an owner might have measured: a slow cycle, and a drive at two temperatures."""
    slow = BenchCell(chemistry)
    traces = [slow.rest(600) + slow.steady(0.05, 0, 120) + slow.steady(-0.05, 100, 120)]
    for seed, temperature_c in enumerate((25.0, 0.0)):
        cell = BenchCell(chemistry, temperature_c=temperature_c)
        traces.append(cell.drive(4, seed) + cell.rest(900))
    return traces


def steady_discharges(chemistry="li-ion"):
    """What an owner with only a constant load can measure: C/20 to 2 C, each from full."""
    cells = {rate_c: BenchCell(chemistry) for rate_c in (0.05, 0.5, 1, 2)}
    return [[cell.step(0, 0), *cell.steady(rate_c, 0, 6 / rate_c)] for rate_c, cell in cells.items()]


def with_offset(rows, offset_a):
    return [row._replace(current_a=row.current_a + offset_a) for row in rows]


def write_trace(path, rows, columns=5):
    lines = [",".join(Row._fields[:columns]), *(",".join(f"{v:.6f}" for v in row[:columns]) for row in rows)]
    path.write_text("\n".join(lines) + "\n")
    return str(path)
