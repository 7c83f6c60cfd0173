"""Plain coulomb counting, on which the published methods build."""

from bms.estimation import base

DRIFT = 0.02  # the share of the charge moved that a count is taken to be wrong by


class Estimator(base.Estimator):
    # Whether the gauge glides over corrections and allows for unbalanced cells.
    refined = False
    _carry = 0.0

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """Called once, before the first `step`."""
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
