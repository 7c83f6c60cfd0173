"""What all estimators share. Each works on one mean cell."""

from bms.estimation.curve import Curve, clamp

NOISE_V = 0.004  # two readings this close may differ by measurement error alone


def stored(saved: dict, key: str, low: float, high: float, default: float) -> float:
    """A saved number, or `default` where it is missing or damaged."""
    value = saved.get(key)
    return float(value) if isinstance(value, (int, float)) and low <= value <= high else default


class Estimator:
    """`soc` and `uncertainty` run from 0 to 1. `counting.Estimator` shows what a subclass adds."""

    def __init__(self, settings: dict, saved: dict) -> None:
        self.curve = Curve(settings)
        self.rated_ah = self.capacity_ah = settings["capacity_ah"]
        self.resistance_ohm = settings["resistance_ohm"]
        soc_pct = stored(saved, "soc_pct", 0, 100, -1.0)
        self.remembered = soc_pct >= 0
        self.soc = soc_pct / 100 if self.remembered else 0.5
        self.uncertainty = stored(saved, "uncertainty_pct", 0, 100, 2.0 if self.remembered else 30.0) / 100
        self._left_v = stored(saved, "voltage_v", 0, 100, 0.0)

    def save(self) -> dict:
        return {"soc_pct": round(100 * clamp(self.soc, 0.0, 1.0), 3)}

    def has_only_relaxed(self, voltage_v: float) -> bool:
        """Whether the cell is on its way from the voltage at which it was saved to that of its SOC."""
        left_v, self._left_v = self._left_v, 0.0  # it speaks for the first reading only
        if not left_v:
            return False
        rested_v = self.curve.voltage_v(self.soc)
        return min(left_v, rested_v) - NOISE_V < voltage_v < max(left_v, rested_v) + NOISE_V
