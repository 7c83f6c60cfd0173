"""Rested voltage, then counting with Peukert's law, and health from whole passes (F. Li, 2020).

The report writes SOC = SOH - DOD in shares of the rated capacity. `soc` here is that over SOH, so that
a worn battery still reads 100 % when it is full.
"""

from bms.estimation import counting
from bms.estimation.base import stored
from bms.estimation.curve import clamp

RATED_H = 20
REST_C = 0.002
REST_S = 5400
TAPERED_C = 0.02
FULL_FOR_S = 120
EMPTY_FOR_S = 3
NEAR_EMPTY = 1.015  # a load's own cut-off often opens just before we read the empty voltage
SETTLED = 0.005
EMPTY_BELOW_C = 1.0  # a starter motor pulls a full battery down to the empty voltage
DISAGREES = 0.25


class Estimator(counting.Estimator):
    def __init__(self, settings: dict, saved: dict) -> None:
        super().__init__(settings, saved)
        self._settings = settings
        self.capacity_ah = self.rated_ah * stored(saved, "soh_pct", 20, 150, 100.0) / 100
        # The end that this pass began at (1 full, -1 empty, 0 neither), and the charge drawn since.
        self._origin = int(stored(saved, "origin", -1, 1, 0))
        self._drawn_ah = stored(saved, "drawn_ah", -2 * self.rated_ah, 2 * self.rated_ah, 0.0)
        self._rest_s = self._full_s = self._empty_s = 0.0
        self._discharged = bool(saved.get("discharged"))

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self._before_v = voltage_v
        rested_v = self._rested_v(current_a, voltage_v, temperature_c)
        resting = abs(current_a) < REST_C * self.rated_ah
        if not self.remembered or (resting and abs(self.curve.soc(rested_v) - self.soc) > DISAGREES):
            self.read_voltage(rested_v, 0.08)
            self._origin, self._drawn_ah = 0, 0.0
        if resting and self.soc >= 1 and not self._origin:
            self._origin, self._drawn_ah = 1, 0.0

    def step(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        settings = self._settings
        rate_c = current_a / self.rated_ah
        if rate_c > REST_C:
            efficiency = (rate_c * RATED_H) ** (settings["peukert"] - 1)
        else:
            efficiency = settings["charge_efficiency"] if rate_c < 0 else 1.0
        drawn_ah = efficiency * current_a * dt_s / 3600
        self.count(drawn_ah / self.capacity_ah)
        self.soc = clamp(self.soc, 0.0, 1.0)
        self._drawn_ah += drawn_ah
        if self._origin > 0 and self._drawn_ah < 0:
            self._drawn_ah = 0.0  # float charge stores nothing

        full = voltage_v >= settings["full_v"] and -TAPERED_C < rate_c <= 0
        empty = voltage_v <= settings["empty_v"] * NEAR_EMPTY and 0 < rate_c < EMPTY_BELOW_C
        self._full_s = self._full_s + dt_s if full else 0.0
        self._empty_s = self._empty_s + dt_s if empty else 0.0
        resting = abs(rate_c) < REST_C and abs(voltage_v - self._before_v) < SETTLED * voltage_v
        self._rest_s = self._rest_s + dt_s if resting else 0.0
        self._before_v = voltage_v
        if self._empty_s >= EMPTY_FOR_S:
            self._reach(-1)
        elif self._full_s >= FULL_FOR_S:
            self._reach(1)
        elif self._rest_s >= REST_S:
            self.read_voltage(self._rested_v(current_a, voltage_v, temperature_c), 0.04)

    def save(self) -> dict:
        saved = super().save()
        saved["soh_pct"] = round(100 * self.capacity_ah / self.rated_ah, 2)
        saved["origin"] = self._origin
        saved["drawn_ah"] = round(self._drawn_ah, 3)
        saved["discharged"] = self._discharged
        return saved

    def _rested_v(self, current_a: float, voltage_v: float, temperature_c: float) -> float:
        warm_v = self._settings["ocv_v_per_c"] * (temperature_c - 25)
        return voltage_v + current_a * self.resistance_ohm - warm_v

    def _reach(self, end: int) -> None:
        passed_ah = abs(self._drawn_ah)
        if self._origin == -end and 0.2 < passed_ah / self.rated_ah < 1.5:
            # A charge rests on an assumed efficiency, so it only nudges what a discharge has measured.
            weight = 0.25 if end > 0 and self._discharged else 1.0
            self.capacity_ah += weight * (passed_ah - self.capacity_ah)
            self._discharged = self._discharged or end < 0
        self._origin, self._drawn_ah = end, 0.0
        self.soc = 1.0 if end > 0 else 0.0
        self.uncertainty = 0.01
