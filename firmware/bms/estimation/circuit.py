"""The cell model: what temperature and a history of current do to the voltage.

    voltage = rested + warmth * (T - 25) - hysteresis * branch - sum of (base + cold * chill) * load

The five loads are the current, a saturating function of it and three lags of it, all in C. Each coefficient
is a table over SOC. `bmsctl fit` runs this same code, so fitted cell files depend on these constants.
"""

from math import exp

from bms.estimation.curve import clamp, locate

WINDOW_S = 29.5  # the filter sees means over this long, which hides what the model is too slow for
FAST_S, MIDDLE_S, SLOW_S = 15.0, 150.0, 1500.0
KNEE_C = 2.0
ARRHENIUS_K = 4500.0
BRANCH_WIDTH = 0.1  # the SOC that it takes to cross from one hysteresis branch to the other
LOADS = 5
# A row of the table, in millionths: LOADS base terms, LOADS cold terms, and then these.
HYSTERESIS, WARMTH, ERROR, LOAD_ERROR = 10, 11, 12, 13


def chill(temperature_c: float) -> float:
    """How many times slower the chemistry is than at 25 C."""
    return exp(ARRHENIUS_K * (1 / (clamp(temperature_c, -45.0, 90.0) + 273.15) - 1 / 298.15))


class Window:
    """Means over a stretch of time. `drawn` is in capacities, and `drawn_mean` its mean along the way."""

    def __init__(self, sums: list, seconds: float, temperature_c: float) -> None:
        share = 1 / seconds
        self.seconds = seconds
        self.loads = [sums[at] * share for at in range(LOADS)]
        self.voltage_v = sums[5] * share
        self.drawn = sums[0] / 3600
        self.drawn_mean = sums[6] * share / 3600
        self.temperature_c = temperature_c
        self.chill = chill(temperature_c)
        self.branch = self.branch_doubt = 0.0


class History:
    """Follows the loads at every step, and sums them until the window is closed."""

    def __init__(self, temperature_c: float) -> None:
        self._fast = self.middle = self._slow = self.seconds = 0.0
        self._per_knee = chill(temperature_c) / KNEE_C
        self._sums = [0.0] * 7
        # The branch, 1 after discharge and -1 after charge, is known to lie between these.
        self.least, self.most = -1.0, 1.0

    def add(self, dt_s: float, rate_c: float, voltage_v: float) -> None:
        charge = rate_c * dt_s
        self._fast = fast = (self._fast * FAST_S + charge) / (FAST_S + dt_s)
        self.middle = middle = (self.middle * MIDDLE_S + charge) / (MIDDLE_S + dt_s)
        self._slow = slow = (self._slow * SLOW_S + charge) / (SLOW_S + dt_s)
        knees = rate_c * self._per_knee
        sums = self._sums
        sums[0] += charge
        sums[1] += dt_s * knees / (1 + abs(knees))
        sums[2] += dt_s * fast
        sums[3] += dt_s * middle
        sums[4] += dt_s * slow
        sums[5] += dt_s * voltage_v
        sums[6] += dt_s * sums[0]
        self.seconds += dt_s

    def close(self, temperature_c: float) -> Window:
        window = Window(self._sums, self.seconds, temperature_c)
        self._sums = [0.0] * 7
        self.seconds = 0.0
        self._per_knee = window.chill / KNEE_C
        moved = window.drawn * (2 / BRANCH_WIDTH)
        self.least = clamp(self.least + moved, -1.0, 1.0)
        self.most = clamp(self.most + moved, -1.0, 1.0)
        window.branch = (self.most + self.least) / 2
        window.branch_doubt = (self.most - self.least) / 2
        return window


class Table:
    """The coefficients. After `go_to`, `get` and `per_load` read them at that SOC."""

    def __init__(self, settings: dict) -> None:
        self._soc = settings["model_soc_bp"]
        self._rows = settings["model_rows"]
        self.go_to(0.5)

    def go_to(self, soc: float) -> None:
        at, along = locate(self._soc, int(soc * 1e4))
        self._below, self._above = self._rows[at], self._rows[at + 1]
        # Interpolating in whole numbers makes no garbage.
        self._along = clamp(int(along * 256), 0, 256)

    def _millionths(self, column: int) -> int:
        below = self._below[column]
        return below + ((self._above[column] - below) * self._along >> 8)

    def get(self, column: int) -> float:
        return self._millionths(column) * 1e-6

    def per_load(self, load: int, chill: float) -> float:
        """Volts lost for each unit of that load."""
        return (self._millionths(load) + self._millionths(LOADS + load) * chill) * 1e-6
