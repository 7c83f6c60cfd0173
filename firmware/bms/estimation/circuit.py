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

FAST_S = 15.0
MIDDLE_S = 150.0
SLOW_S = 1500.0
KNEE_C = 2.0
LOADS = 5
LOADED_C = 0.05
_ARRHENIUS_K = 4500.0
_BRANCH_WIDTH = 0.1  # the SOC that it takes to cross from one hysteresis branch to the other
# A row of the table, in millionths: LOADS base terms, LOADS cold terms, and then these.
_HYSTERESIS = 10
_WARMTH = 11
_ERROR = 12
_LOAD_ERROR = 13

# The load before the boot is unknown. A cell found under load was probably under a like one.
_PAST_SD_C = 0.07
_PAST_LIKE = 0.7
_PAST_LIKE_SD = 0.1
_PAST_MEMORY_S = 1000.0

# The parts of the model's error: one that wanders, one that lasts, and one that is new in each window.
_BIAS_SHARE = 0.5
_LASTING_SHARE = 0.9
_NOISE_SHARE = 1.25
_LOAD_NOISE = 0.08
_END_SOC = 0.1  # a curve may be shifted in SOC, but less and less this near to full or empty
_LOST_SD = 6.0


def chill(temperature_c: float) -> float:
    """How many times slower the chemistry is than at 25 C."""
    return exp(_ARRHENIUS_K * (1 / (clamp(temperature_c, -45.0, 90.0) + 273.15) - 1 / 298.15))


class Window:
    """Means over a stretch of time, as `History` fills them in."""

    seconds: float
    sensed_s: float  # how long a current flowed
    loads: tuple
    voltage_v: float
    temperature_c: float
    coldness: float
    drawn: float  # in capacities
    drawn_mean: float  # its mean along the way
    branch: float
    branch_doubt: float
    # The load before the boot, the share of its slowest lag that is left, and the charge drawn since.
    past: tuple


class History:
    """Sums the loads at every step, until the window is closed. `charge` is in C times seconds."""

    def __init__(self, temperature_c: float, rate_c: float, branch: float, branch_doubt: float) -> None:
        self._fast = self._fast_before = self.middle = self._slow = 0.0
        self._awake_s = self._past_c = self.drawn = 0.0
        # The branch, 1 after discharge and -1 after charge, is known to lie between these.
        self._least, self._most = max(-1.0, branch - branch_doubt), min(1.0, branch + branch_doubt)
        self._loaded = abs(rate_c) > LOADED_C
        self._open(chill(temperature_c))

    def _open(self, cold: float) -> None:
        self.seconds = self.sensed_s = self.charge = 0.0
        self._time_sum = self._charge_sum = self._knee_sum = self._voltage_sum = 0.0
        self._knee_c = KNEE_C / cold

    def add(self, dt_s: float, rate_c: float, voltage_v: float) -> None:
        charge = rate_c * dt_s
        self._fast = (self._fast * FAST_S + charge) / (FAST_S + dt_s)
        self._knee_sum += charge / (self._knee_c + abs(rate_c))
        self._voltage_sum += dt_s * voltage_v
        self.charge += charge
        self._charge_sum += dt_s * self.charge
        self.seconds += dt_s
        self._time_sum += dt_s * self.seconds
        if charge:  # exactly 0 means open contacts, and carries no offset
            self.sensed_s += dt_s

    def close(self, temperature_c: float) -> Window:
        window = Window()
        window.seconds = seconds = self.seconds
        charge = self.charge
        # A lag obeys  tau * change = charge - seconds * mean.  The two slow ones move little in a window,
        # so their means follow from the mean charge, and they need no work at each step.
        mean_charge, mean_s = self._charge_sum / seconds, self._time_sum / seconds
        fast = (charge - FAST_S * (self._fast - self._fast_before)) / seconds
        middle = (self.middle * MIDDLE_S + mean_charge) / (MIDDLE_S + mean_s)
        slow = (self._slow * SLOW_S + mean_charge) / (SLOW_S + mean_s)
        self._fast_before = self._fast
        self.middle += (charge - seconds * middle) / MIDDLE_S
        self._slow += (charge - seconds * slow) / SLOW_S
        window.loads = charge / seconds, self._knee_sum / seconds, fast, middle, slow
        window.voltage_v = self._voltage_sum / seconds
        window.temperature_c = temperature_c
        window.coldness = chill(temperature_c)
        window.drawn = charge / 3600
        window.drawn_mean = mean_charge / 3600
        window.sensed_s = self.sensed_s
        self._open(window.coldness)
        return window

    def recall(self, window: Window) -> None:
        """Add to the window just closed what depends on the windows before it."""
        moved = window.drawn * (2 / _BRANCH_WIDTH)
        self._least = least = clamp(self._least + moved, -1.0, 1.0)
        self._most = most = clamp(self._most + moved, -1.0, 1.0)
        window.branch = (most + least) / 2
        window.branch_doubt = (most - least) / 2
        self._awake_s = awake_s = min(8 * SLOW_S, self._awake_s + window.seconds)
        if self._loaded and awake_s < _PAST_MEMORY_S:
            self._past_c += (window.loads[0] - self._past_c) * window.seconds / awake_s
        self.drawn += window.drawn
        window.past = self._past_c, exp(-awake_s / SLOW_S), self.drawn


class Circuit:
    """The model's voltage, and how far it may be wrong."""

    def __init__(self, settings: dict, curve: Curve) -> None:
        self._curve = curve
        self._soc = settings["model_soc_bp"]
        self._rows = settings["model_rows"]
        self._untried = settings["model_untried"]
        self._hysteresis_sd, self._shift_sd = settings["model_lasting"]

    def read(self, soc: float, reach: float, window: Window) -> "Iterator[None]":
        """Compare the window's voltage with that of a cell within `reach` of `soc`. It leaves:

        `miss_v`, the voltage that the model does not explain; `effects`, what each of a track's states adds to it;
        `noise`, the variance of the rest; and `lost_v`, a miss too large for any error of the model.
        """
        # Three points give the curve's slope and bend over the range that the SOC may be in.
        voltage_v = self._curve.voltage_v
        left, right = max(min(soc, 0.0) - 0.002, soc - reach), min(max(soc, 1.0) + 0.002, soc + reach)
        left_v = voltage_v(left)
        yield
        rested_v = voltage_v(soc)
        self._go_to(soc)
        yield
        slope_v = (voltage_v(right) - left_v) / (right - left)
        bend_v = (left_v + slope_v * (soc - left) - rested_v) / 3
        per_load = []
        drop_v = strain_v = 0.0
        for at in range(LOADS):
            if at in (0, 3):
                yield
            per_load.append(self._per_load(at, window.coldness))
            term_v = per_load[at] * window.loads[at]
            drop_v += term_v
            strain_v += abs(term_v)
        yield
        past_c, share, drawn = window.past
        # Only the charge that was missing at boot can have been drawn before it.
        past_c = min(past_c, max(0.0, 1 - soc - drawn) * (3600 / SLOW_S))
        lagging_v = per_load[3] * share ** (SLOW_S / MIDDLE_S) + per_load[4] * share
        drop_v += _PAST_LIKE * past_c * lagging_v
        past_v = lagging_v * (_PAST_SD_C + _PAST_LIKE_SD * abs(past_c))
        yield
        hysteresis_v = self._get(_HYSTERESIS)
        branch_v = hysteresis_v * window.branch
        rested_v += bend_v + self._get(_WARMTH) * (window.temperature_c - 25) - branch_v
        self.miss_v = window.voltage_v - rested_v
        error_v = self._error_v(window.temperature_c, strain_v)
        yield
        shift_v = self._shift_sd * slope_v * clamp(min(soc, 1 - soc) / _END_SOC, 0.0, 1.0)
        self.effects = (
            slope_v,
            per_load[0] + per_load[2] + per_load[3],
            -drop_v,
            _BIAS_SHARE * error_v + shift_v / 2,
            past_v + hysteresis_v * window.branch_doubt,
            self._hysteresis_sd * branch_v,
            _LASTING_SHARE * self._get(_ERROR) + shift_v,
        )
        noise_v = _NOISE_SHARE * error_v + _LOAD_NOISE * strain_v
        self.noise = noise_v * noise_v + 2 * bend_v * bend_v
        self.lost_v = _LOST_SD * error_v + slope_v * reach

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
        rested_v = voltage_v + drop_v - self._get(_WARMTH) * (temperature_c - 25)
        error_v = 3 * self._error_v(temperature_c, 0.0) + self._get(_HYSTERESIS)
        error_v += abs(drop_v) * (0.5 + self._get(_LOAD_ERROR))
        yield
        lagging_v = self._per_load(3, cold) + self._per_load(4, cold)
        low_v = rested_v - error_v + lagging_v * min(0.0, rate_c)
        high_v = rested_v + error_v + lagging_v * (abs(rate_c) + 2 * _PAST_SD_C)
        yield
        self.range = soc(low_v), soc(rested_v), soc(high_v)

    def _error_v(self, temperature_c: float, strain_v: float) -> float:
        """The error grows for each degree outside the temperatures that the model was tried at."""
        coldest, hottest, error_per_c, load_error_per_c = self._untried
        outside_c = abs(temperature_c - clamp(temperature_c, coldest, hottest))
        load_error = self._get(_LOAD_ERROR) + outside_c * load_error_per_c
        return self._get(_ERROR) + outside_c * error_per_c + load_error * strain_v

    def _go_to(self, soc: float) -> None:
        at, along = locate(self._soc, soc * 1e4)
        self._below, self._above = self._rows[at], self._rows[at + 1]
        # Interpolating in whole numbers makes no garbage.
        self._along = min(max(int(along * 256), 0), 256)

    def _get(self, column: int) -> float:
        below = self._below[column]
        return (below + ((self._above[column] - below) * self._along >> 8)) * 1e-6

    def _per_load(self, load: int, cold: float) -> float:
        return self._get(load) + self._get(load + LOADS) * cold
