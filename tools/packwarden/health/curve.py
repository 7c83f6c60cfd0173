"""A cell's rested voltage as a short table, and how far a cell's SOC may be read from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from packwarden.cell import Cell

_MOST_POINTS = 18
_CLOSE_V = 0.0005
_LEAST_RISE_V = 0.0002
_LITHIUM_V = 4.5
# The curve is flat if it rises by less than this share of the voltage from 25 to 85 % SOC.
_FLAT = 0.04


@dataclass(frozen=True)
class Curve:
    soc: np.ndarray  # 0 to 1, and a steep piece beyond each end
    voltage_v: np.ndarray  # strictly rising

    @classmethod
    def of(cls, cell: Cell) -> Self:
        soc, volts = np.array(cell.ocv.soc_pct) / 100, np.array(cell.ocv.voltage_v)
        kept = [0, len(soc) - 1]
        while len(kept) < _MOST_POINTS:
            error_v = np.abs(np.interp(soc, soc[kept], volts[kept]) - volts)
            error_v[np.abs(soc[:, None] - soc[kept]).min(axis=1) < 0.001] = 0
            if error_v.max() < _CLOSE_V:
                break
            kept = sorted([*kept, int(error_v.argmax())])
        rise_v = _LEAST_RISE_V * np.arange(len(kept))
        volts = np.maximum.accumulate(volts[kept] - rise_v) + rise_v
        return cls(
            np.array([soc[0] - 0.05, *soc[kept], soc[-1] + 0.05]),
            np.array([0.5 * volts[0], *volts, 1.25 * volts[-1]]),
        )

    def soc_at(self, voltage_v: np.ndarray) -> np.ndarray:
        return np.interp(voltage_v, self.voltage_v, self.soc)

    def voltage_at(self, soc: np.ndarray) -> np.ndarray:
        return np.interp(soc, self.soc, self.voltage_v)

    @property
    def is_flat(self) -> bool:
        low_v, high_v = np.interp((0.25, 0.85), self.soc, self.voltage_v)
        return bool(high_v - low_v < _FLAT * high_v)

    @property
    def slack_v(self) -> float:
        """How far apart two equal cells may read at rest. LiFePO4 has hysteresis, and lead-acid settles slowly."""
        if self.voltage_v[-2] > _LITHIUM_V:
            return 0.003 * float(self.voltage_v[-2])
        return 0.01 if self.is_flat else 0.002

    @property
    def load_doubt(self) -> float:
        """The share of what the load takes from a cell's voltage that cannot be put right."""
        return 1.0 if self.is_flat or self.voltage_v[-2] > _LITHIUM_V else 1 / 32
