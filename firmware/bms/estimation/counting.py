"""Plain coulomb counting, and the base of the other estimators. Each works on one mean cell."""

from bms.estimation.curve import Curve, clamp

DRIFT = 0.02  # the share of the charge moved that a count is taken to be wrong by
NOISE_V = 0.004  # two readings this close may differ by measurement error alone


def stored(saved: dict, key: str, low: float, high: float, default: float) -> float:
    """A saved number, or `default` where it is missing or damaged."""
    value = saved.get(key)
    return float(value) if isinstance(value, (int, float)) and low <= value <= high else default


class Estimator:
    """`soc` and `uncertainty` run from 0 to 1. `start` is called once, before the first `step`."""

    # Whether the gauge glides over corrections and allows for unbalanced cells.
    refined = False

    def __init__(self, settings: dict, saved: dict) -> None:
        self.curve = Curve(settings)
        self.rated_ah = self.capacity_ah = settings["capacity_ah"]
        self.resistance_ohm = settings["resistance_ohm"]
        soc_pct = stored(saved, "soc_pct", 0, 100, -1.0)
        self.remembered = soc_pct >= 0
        self.soc = soc_pct / 100 if self.remembered else 0.5
        self.uncertainty = stored(saved, "uncertainty_pct", 0, 100, 2.0 if self.remembered else 30.0) / 100
        self._carry = 0.0
        self._left_v = stored(saved, "voltage_v", 0, 100, 0.0)

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        if not self.remembered:
            self.read_voltage(voltage_v + current_a * self.resistance_ohm)

    def step(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self.count(current_a * dt_s / (3600 * self.capacity_ah))

    def work(self) -> bool:
        """Do one short slice of any work that is due, and say whether there was some."""
        return False

    def see_extremes(self, low_v: float, high_v: float) -> None:
        """The lowest and highest cell after each step, unless `refined`."""

    def shown(self) -> float:
        return self.soc

    def save(self) -> dict:
        return {"soc_pct": round(100 * clamp(self.soc, 0.0, 1.0), 3)}

    def has_only_relaxed(self, voltage_v: float) -> bool:
        """Whether the cell is on its way from the voltage at which it was saved to that of its SOC."""
        left_v, rested_v = self._left_v, self.curve.voltage_v(self.soc)
        self._left_v = 0.0  # it speaks for the first reading only
        return left_v > 0 and min(left_v, rested_v) - NOISE_V < voltage_v < max(left_v, rested_v) + NOISE_V

    def read_voltage(self, rested_v: float, error_v: float = 0.015) -> None:
        curve = self.curve
        self.soc = curve.soc(rested_v)
        self.uncertainty = (curve.soc(rested_v + error_v) - curve.soc(rested_v - error_v)) / 2

    def count(self, drawn: float) -> None:
        # Kahan's sum: a 32-bit float would round a second of standby current away.
        change = self._carry - drawn
        soc = self.soc + change
        self._carry = change - (soc - self.soc)
        self.soc = soc
        self.uncertainty = min(0.5, self.uncertainty + DRIFT * abs(drawn))
