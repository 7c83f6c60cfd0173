"""Capacity that graphite-LiFePO4 cells lose by cycling (J. Wang and co-authors, J. Power Sources 196, 3942, 2011).

loss in % = B(c) exp((-31700 + 370.3 c) / RT) Ah^0.55, at the C-rate c, for the discharged Ah of a 2 Ah cell.
It has no term for lithium plating, so by this law a colder cell always ages less.
"""

from math import exp

import numpy as np

_RATES_C, _FACTORS = (0.5, 2, 6, 10), (31630, 21681, 12934, 15512)
_POWER, _GAS, _CELL_AH = 0.55, 8.314, 2.0


class Ageing:
    def __init__(self) -> None:
        self._dose = 0.0

    @property
    def fade_pct(self) -> float:
        return self._dose**_POWER

    def add(self, dt_s: float, rate_c: float, temperature_c: float) -> None:
        """Charge and discharge each count for half. Outside the fitted rates, the nearest one's stress is taken."""
        fitted_c = min(max(abs(rate_c), _RATES_C[0]), _RATES_C[-1])
        stress = float(np.interp(fitted_c, _RATES_C, _FACTORS))
        stress *= exp((-31700 + 370.3 * fitted_c) / (_GAS * (temperature_c + 273.15)))
        self._dose += stress ** (1 / _POWER) * _CELL_AH * abs(rate_c) * dt_s / 3600 / 2
