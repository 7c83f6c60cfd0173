"""What a gauge that stands alone takes from the lowest and highest cell voltage: imbalance and current limits.

A board knows every cell, and has other parts for both.
"""

from bms.estimation.base import NOISE_V, stored
from bms.estimation.curve import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.estimation.gauge import Gauge

DERATE_C = 5.0  # allowed current falls to nothing over the last degrees before a limit
RESISTANCE_MARGIN = 1.25
SPREAD_S = 60.0
LIGHT_LOAD_V = 0.03


class Extremes:
    """Keeps the gauge's window, `charge_limit_a` and `discharge_limit_a` up to date."""

    def __init__(self, gauge: "Gauge", settings: dict, saved: dict) -> None:
        self._gauge = gauge
        self._parallel = settings["parallel"]
        self._limits = settings["limits"]
        self._below = stored(saved, "below_pct", 0, 100, 0.0) / 100
        self._above = stored(saved, "above_pct", 0, 100, 0.0) / 100
        self._siemens = self._discharge_a = self._charge_a = 0.0
        gauge.charge_limit_a = gauge.discharge_limit_a = 0.0

    def note_limits(self) -> None:
        """The currents that keep the extreme cells inside their voltage limits, and within the ratings."""
        gauge = self._gauge
        cell_a, low_v, _, high_v, _ = gauge.reading
        drop_v = cell_a * gauge.cell.resistance_ohm
        # This runs at every step, where calls to clamp() are slow.
        amps, most_a = (low_v + drop_v - self._limits[0]) * self._siemens, self._discharge_a
        gauge.discharge_limit_a = most_a if amps > most_a else amps if amps > 0.0 else 0.0
        amps, most_a = (self._limits[1] - high_v - drop_v) * self._siemens, self._charge_a
        gauge.charge_limit_a = most_a if amps > most_a else amps if amps > 0.0 else 0.0

    def chores(self, seconds: float) -> "Iterator[bool]":
        """The slow figures, `seconds` after the last time. Each `yield` ends a step's share of the work."""
        yield False
        self._note_ratings()
        cell = self._gauge.cell
        cell_a, low_v, mean_v, high_v, _ = self._gauge.reading
        uneven = high_v > low_v or self._below or self._above
        # Under load, the gap between cells shows their resistance and not their charge.
        if uneven and cell.refined and abs(cell_a) * cell.resistance_ohm < LIGHT_LOAD_V:
            yield False
            gain = seconds / (SPREAD_S + seconds)
            soc = clamp(cell.soc, 0.0, 1.0)
            rested_v = cell.curve.voltage_v(soc)
            yield False
            self._below += gain * self._spread_error(self._below, soc, rested_v, low_v, mean_v, -1)
            yield False
            self._above += gain * self._spread_error(self._above, soc, rested_v, high_v, mean_v, 1)
            yield False
            self._gauge.set_spread(self._below, self._above)

    def _note_ratings(self) -> None:
        _, _, discharge_a, charge_a, coldest, hottest, charge_coldest, charge_hottest = self._limits
        temperature_c = self._gauge.reading[4]
        self._siemens = self._parallel / (self._gauge.cell.resistance_ohm * RESISTANCE_MARGIN)
        share = clamp(min(temperature_c - coldest, hottest - temperature_c) / DERATE_C, 0.0, 1.0)
        self._discharge_a = discharge_a * share
        room_c = min(temperature_c - charge_coldest, charge_hottest - temperature_c)
        self._charge_a = charge_a * clamp(room_c / DERATE_C, 0.0, share)

    def _spread_error(
        self, known: float, soc: float, rested_v: float, cell_v: float, mean_v: float, side: int
    ) -> float:
        """How far a cell's `known` distance from the mean SOC is outside what its gap in voltage allows."""
        soc_at, gap_v = self._gauge.cell.curve.soc, side * (cell_v - mean_v)
        # A cell on the other knee drags the mean voltage away, so the cell's own voltage must show the gap too.
        sure_v = min(gap_v, side * (cell_v - rested_v)) - NOISE_V
        least = side * (soc_at(rested_v + side * max(0.0, sure_v)) - soc)
        if known < least:
            return least - known
        most = side * (soc_at(rested_v + side * (gap_v + NOISE_V)) - soc)
        return clamp(most - known, -known, 0.0)
