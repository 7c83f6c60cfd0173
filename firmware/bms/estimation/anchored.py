"""Counting that is anchored at full and empty by cell voltage (G. Nudge, Lafayette College, 2016)."""

from bms.estimation import counting
from bms.estimation.curve import clamp

HOLD_HIGH = 0.98
HOLD_LOW = 0.01


class Estimator(counting.Estimator):
    def __init__(self, settings: dict, saved: dict) -> None:
        super().__init__(settings, saved)
        self._full_v = settings["full_v"]
        self._empty_v = settings["empty_v"]
        # The holds open when a cell reaches that end, and close again once the count has left it.
        self._high = 1.0 if self.soc > HOLD_HIGH else HOLD_HIGH
        self._low = 0.0 if self.soc < HOLD_LOW else HOLD_LOW

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """With nothing stored the method starts at 50 %, whatever the voltage."""

    def see_extremes(self, low_v: float, high_v: float) -> None:
        if low_v <= self._empty_v:
            self.soc = self._low = self.uncertainty = 0.0
        elif high_v >= self._full_v:
            self.soc = self._high = 1.0
            self.uncertainty = 0.0
        self.soc = clamp(self.soc, 0.0, 1.0)
        if self.soc < HOLD_HIGH:
            self._high = HOLD_HIGH
        if self.soc > HOLD_LOW:
            self._low = HOLD_LOW

    def shown(self) -> float:
        return clamp(self.soc, self._low, self._high)

    def save(self) -> dict:
        return {"soc_pct": round(100 * self.shown(), 3)}
