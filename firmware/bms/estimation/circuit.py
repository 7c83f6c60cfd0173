"""The cell model: what temperature and a history of current do to the voltage.

    voltage = rested + warmth * (T - 25) - hysteresis * branch - sum of (base + cold * chill) * load

The five loads are the current, a saturating function of it and three lags of it, all in C. Each coefficient
is a table over SOC. `bmsctl fit` runs this same code, so fitted cell files depend on these constants.
"""

from math import exp

from bms.estimation.curve import Curve, clamp, locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

WINDOW_S = 59.5  # the filter sees means over this long, which hides what the model is too slow for
FAST_S, MIDDLE_S, SLOW_S = 15.0, 150.0, 1500.0
KNEE_C = 2.0
ARRHENIUS_K = 4500.0
BRANCH_WIDTH = 0.1  # the SOC that it takes to cross from one hysteresis branch to the other
LOADS = 5
# A row of the table, in millionths: LOADS base terms, LOADS cold terms, and then these.
HYSTERESIS, WARMTH, ERROR, LOAD_ERROR = 10, 11, 12, 13

# The error grows for each degree outside the fitted temperatures, and the faster the narrower they were.
ERROR_PER_C, ERROR_PER_SPAN = 0.01, 1.0
TYPICAL_ERROR, TYPICAL_LOAD_ERROR = (
    0.001,
    0.05,
)  # shares of the cell's voltage, and of what load takes from it
# The load before the boot is unknown. A cell found under load was probably under a like one.
PAST_SD_C = 0.15
LOADED_C = 0.05
PAST_LIKE, PAST_LIKE_SD = 0.55, 0.25
PAST_MEMORY_S = 1000.0


def chill(temperature_c: float) -> float:
    """How many times slower the chemistry is than at 25 C."""
    return exp(ARRHENIUS_K * (1 / (clamp(temperature_c, -45.0, 90.0) + 273.15) - 1 / 298.15))


class Window:
    """Means over a stretch of time. `drawn` is in capacities, and `drawn_mean` its mean along the way."""

    # From History.recall: the hysteresis branch, and what is known of the time before the boot.
    branch = branch_doubt = past_c = past_middle = past_slow = drawn_since_boot = 0.0

    def __init__(self, seconds: float, loads: list, voltage_v: float, temperature_c: float) -> None:
        self.seconds = seconds
        self.hours = seconds / 3600
        self.loads = loads
        self.voltage_v = voltage_v
        self.drawn = loads[0] * self.hours
        self.drawn_mean = self.sensed_hours = 0.0
        self.temperature_c = temperature_c
        self.chill = chill(temperature_c)


class History:
    """Sums the loads at every step, until the window is closed. `charge` is in C times seconds."""

    def __init__(self, temperature_c: float, rate_c: float, branch: float, branch_doubt: float) -> None:
        self._fast = self._fast_before = self.middle = self._slow = self._time_sum = self.sensed_s = 0.0
        self.seconds = self.charge = self._charge_sum = self._saturating_sum = self._voltage_sum = 0.0
        self._knee_c = KNEE_C / chill(temperature_c)
        # The branch, 1 after discharge and -1 after charge, is known to lie between these.
        self._least, self._most = max(-1.0, branch - branch_doubt), min(1.0, branch + branch_doubt)
        self._found_loaded = abs(rate_c) > LOADED_C
        self._awake_s = self._past_c = self._drawn = 0.0

    def add(self, dt_s: float, rate_c: float, voltage_v: float) -> None:
        charge = rate_c * dt_s
        self._fast = (self._fast * FAST_S + charge) / (FAST_S + dt_s)
        self._saturating_sum += charge / (self._knee_c + abs(rate_c))
        self._voltage_sum += dt_s * voltage_v
        self.charge += charge
        self._charge_sum += dt_s * self.charge
        self.seconds += dt_s
        self._time_sum += dt_s * self.seconds
        if charge:  # exactly 0 means open contacts, and carries no offset
            self.sensed_s += dt_s

    def close(self, temperature_c: float) -> Window:
        seconds, charge = self.seconds, self.charge
        # A lag obeys  tau * change = charge - seconds * mean.  The two slow ones move little in a window,
        # so their means follow from the mean charge, and they need no work at each step.
        mean_charge, mean_s = self._charge_sum / seconds, self._time_sum / seconds
        fast = (charge - FAST_S * (self._fast - self._fast_before)) / seconds
        middle = (self.middle * MIDDLE_S + mean_charge) / (MIDDLE_S + mean_s)
        slow = (self._slow * SLOW_S + mean_charge) / (SLOW_S + mean_s)
        self._fast_before = self._fast
        self.middle += (charge - seconds * middle) / MIDDLE_S
        self._slow += (charge - seconds * slow) / SLOW_S
        loads = [charge / seconds, self._saturating_sum / seconds, fast, middle, slow]
        window = Window(seconds, loads, self._voltage_sum / seconds, temperature_c)
        window.drawn_mean = mean_charge / 3600
        window.sensed_hours = self.sensed_s / 3600
        self.seconds = self.charge = self._charge_sum = self._saturating_sum = self._voltage_sum = 0.0
        self._time_sum = self.sensed_s = 0.0
        self._knee_c = KNEE_C / window.chill
        return window

    def recall(self, window: Window) -> None:
        """Add to the window just closed what depends on the windows before it."""
        moved = window.drawn * (2 / BRANCH_WIDTH)
        self._least = clamp(self._least + moved, -1.0, 1.0)
        self._most = clamp(self._most + moved, -1.0, 1.0)
        window.branch = (self._most + self._least) / 2
        window.branch_doubt = (self._most - self._least) / 2
        if self._awake_s < 10 * SLOW_S:
            self._awake_s = awake_s = self._awake_s + window.seconds
            if self._found_loaded and awake_s < PAST_MEMORY_S:
                self._past_c += (window.loads[0] - self._past_c) * window.seconds / awake_s
            window.past_c = self._past_c
            window.past_middle = exp(-min(20.0, awake_s / MIDDLE_S))
            window.past_slow = exp(-min(20.0, awake_s / SLOW_S))
            window.drawn_since_boot = self._drawn = self._drawn + window.drawn


class Circuit:
    """The model's voltage, in parts. `read` leaves them in the attributes."""

    def __init__(self, settings: dict, curve: Curve) -> None:
        self._curve = curve
        self._soc = settings["model_soc_bp"]
        self._rows = settings["model_rows"]
        self._coldest, self._hottest = settings["model_temperature_c"]
        # A model that overstates its error gives here the most that one rested reading is off.
        self.vague_v = settings.get("model_vague_v")
        self._typical_error_v = TYPICAL_ERROR * curve.voltage_v(0.5)
        self._per_c = ERROR_PER_C + ERROR_PER_SPAN / (self._hottest - self._coldest + 6)

    def read(self, soc: float, reach: float, window: Window) -> "Iterator[None]":
        # Three points give the curve's slope and bend over the range that the SOC may be in.
        voltage_v = self._curve.voltage_v
        left, right = max(min(soc, 0.0) - 0.002, soc - reach), min(max(soc, 1.0) + 0.002, soc + reach)
        left_v = voltage_v(left)
        yield
        self.rested_v = voltage_v(soc)
        self._go_to(soc)
        yield
        self.slope_v = (voltage_v(right) - left_v) / (right - left)
        self.bend_v = (left_v + self.slope_v * (soc - left) - self.rested_v) / 3
        self.reach_v = self.slope_v * reach
        yield
        per_load = []
        drop_v = strain_v = 0.0
        for at in range(LOADS):
            if at == 3:
                yield
            per_load.append(self._per_load(at, window.chill))
            term_v = per_load[at] * window.loads[at]
            drop_v += term_v
            strain_v += abs(term_v)
        yield
        hysteresis_v = self._get(HYSTERESIS)
        self.past_v = hysteresis_v * window.branch_doubt
        if window.past_slow:
            # Only the charge that was missing at boot can have been drawn before it.
            past_c = min(window.past_c, max(0.0, 1 - soc - window.drawn_since_boot) * 3600 / SLOW_S)
            lagging_v = per_load[3] * window.past_middle + per_load[4] * window.past_slow
            drop_v += PAST_LIKE * past_c * lagging_v
            self.past_v += lagging_v * (PAST_SD_C + PAST_LIKE_SD * abs(past_c))
        yield
        self.drop_v, self.strain_v = drop_v, strain_v
        self.per_c_v = per_load[0] + per_load[2] + per_load[3]
        self.shift_v = self._get(WARMTH) * (window.temperature_c - 25) - hysteresis_v * window.branch
        self.error_v = self._error_v(window.temperature_c, strain_v)

    def pulse_v(self, soc: float, cold: float) -> float:
        """The voltage lost after 10 s of 1 C."""
        self._go_to(soc)
        saturating_v = self._per_load(1, cold) * cold / (KNEE_C + cold)
        return max(1e-4, self._per_load(0, cold) + saturating_v + 0.5 * self._per_load(2, cold))

    def read_range(
        self, rate_c: float, voltage_v: float, temperature_c: float, resistance: float
    ) -> "Iterator[None]":
        """Leave in `range` the lowest, likeliest and highest SOC that one reading allows."""
        soc, cold = self._curve.soc, chill(temperature_c)
        # Near empty the tables are too steep to read at a guessed SOC.
        guess = max(0.3, soc(voltage_v + rate_c * self.pulse_v(0.5, cold)))
        yield
        drop_v = rate_c * resistance * self.pulse_v(guess, cold)
        rested_v = voltage_v + drop_v - self._get(WARMTH) * (temperature_c - 25)
        error_v = self.vague_v or 3 * self._error_v(temperature_c, 0.0) + self._get(HYSTERESIS)
        error_v += abs(drop_v) * (0.5 + self._get(LOAD_ERROR))
        yield
        lagging_v = self._per_load(3, cold) + self._per_load(4, cold)
        low_v = rested_v - error_v + lagging_v * min(0.0, rate_c)
        high_v = rested_v + error_v + lagging_v * (abs(rate_c) + PAST_SD_C)
        yield
        self.range = soc(low_v), soc(rested_v), soc(high_v)

    def _error_v(self, temperature_c: float, strain_v: float) -> float:
        error_v = self._get(ERROR) + self._get(LOAD_ERROR) * strain_v
        if self._coldest <= temperature_c <= self._hottest:
            return error_v
        outside_c = max(self._coldest - temperature_c, temperature_c - self._hottest)
        return error_v + outside_c * self._per_c * (self._typical_error_v + TYPICAL_LOAD_ERROR * strain_v)

    def _go_to(self, soc: float) -> None:
        at, along = locate(self._soc, soc * 1e4)
        self._below, self._above = self._rows[at], self._rows[at + 1]
        # Interpolating in whole numbers makes no garbage.
        self._along = min(max(int(along * 256), 0), 256)

    def _get(self, column: int) -> float:
        below = self._below[column]
        return (below + ((self._above[column] - below) * self._along >> 8)) * 1e-6

    def _per_load(self, load: int, cold: float) -> float:
        below, above, along = self._below, self._above, self._along
        base = below[load] + ((above[load] - below[load]) * along >> 8)
        load += LOADS
        chilled = below[load] + ((above[load] - below[load]) * along >> 8)
        return (base + chilled * cold) * 1e-6
