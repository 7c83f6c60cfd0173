"""The first SOC from the rested voltage, then counted (B. Gillespie et al., Western University, 2022).

A charger's cells come and go, so a remembered SOC is kept only while their voltage allows it.
"""

from bms.estimation import counting

ALLOWED_V = 0.03  # for hysteresis, and for cells that have not quite rested
RESTING_C = 0.05  # with more current, the voltage says too little to overrule a remembered SOC
GAP_S = 3  # without readings for this long, the cells may have been changed


class Estimator(counting.Estimator):
    _last_dt_s = 1e9

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        rested_v, soc_at = voltage_v + current_a * self.resistance_ohm, self.curve.soc
        allowed = soc_at(rested_v - ALLOWED_V) <= self.soc <= soc_at(rested_v + ALLOWED_V)
        loaded = abs(current_a) > RESTING_C * self.capacity_ah
        if not (self.remembered and (loaded or self.has_only_relaxed(voltage_v) or allowed)):
            self.read_voltage(rested_v)
        self.remembered = True

    def step(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        super().step(dt_s, current_a, voltage_v, temperature_c)
        # A recording whose rows are all far apart has no gap.
        if dt_s > GAP_S and dt_s > 2 * self._last_dt_s and not current_a:
            self.start(current_a, voltage_v, temperature_c)
        self._last_dt_s = dt_s
