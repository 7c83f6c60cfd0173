"""The default estimator: counting, corrected by a cell model as far as the model deserves trust.

One filter believes the stored SOC, and a few more start across the range that the voltage allows. The estimate
is their mean, weighted by how well each has foreseen the voltage. That copes with the flat curve of LiFePO4,
where a single filter has no slope to follow. The filters run once a window, in slices of one step each.
"""

from math import exp, log, sqrt

from bms.estimation import counting
from bms.estimation.circuit import (
    ERROR,
    HYSTERESIS,
    KNEE_C,
    LOAD_ERROR,
    LOADS,
    MIDDLE_S,
    SLOW_S,
    WARMTH,
    WINDOW_S,
    History,
    Table,
    Window,
    chill,
)
from bms.estimation.counting import stored
from bms.estimation.curve import clamp
from bms.estimation.track import BIAS, GAIN, OFFSET, PAST, RESISTANCE, SOC, Track

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

DOUBTERS = 3
DOUBT = 0.3  # the odds that a stored SOC is plain wrong
TEMPER = 0.5  # windows are not independent witnesses
LEAST_LOG_WEIGHT = -40.0
STORED_SD = 0.01

# Standard deviations before anything is learned.
OFFSET_SD_C = 0.012
GAIN_SD = 0.015
RESISTANCE_SD = 0.05
PAST_SD_C = 0.15
# A cell that is found under load was probably under a like load before.
LOADED_C = 0.05
PAST_LIKE = 0.5
PAST_LIKE_SD = 0.2
PAST_MEMORY_S = 1000.0

# Variances gained for each capacity moved, or each hour.
SOC_PER_MOVED = 1e-5
SOC_PER_H = 1e-6
OFFSET_PER_H = 1e-7
GAIN_PER_MOVED = 1e-4
RESISTANCE_PER_MOVED = 1e-3

BIAS_SPAN = 0.3  # the model's error is new after this much SOC
BIAS_SPAN_H = 5.0  # or this long
BIAS_SCALE = 0.7
NOISE_SCALE = 1.5
LOAD_NOISE = 0.2
ERROR_PER_C = 0.03  # the error grows by this share for each degree outside the fitted temperatures
MOST_STRANDED = 0.25
WARM_C = 18.0
LOST_SD = 6.0
LOST_FOR_S = 900.0


class Estimator(counting.Estimator):
    refined = True

    def __init__(self, settings: dict, saved: dict) -> None:
        super().__init__(settings, saved)
        self._table = Table(settings)
        self._coldest, self._hottest = settings["model_temperature_c"]
        self._offset_c = stored(saved, "offset_c", -0.5, 0.5, 0.0)
        self._empty_v, self._empty_c = settings["model_empty"]
        # Charge that an aged cell still holds at the cut-off of its capacity test, and so cannot deliver.
        self._stranded = stored(saved, "stranded_pct", 0, 100 * MOST_STRANDED, 0.0) / 100
        self.capacity_ah *= stored(saved, "soh_pct", 15, 200, 100.0) / 100
        self._gain = self.rated_ah * (1 - self._stranded) / self.capacity_ah
        self._resistance = stored(saved, "resistance_pct", 20, 1000, 100.0) / 100
        self._branch = stored(saved, "branch", -1, 1, 2.0)
        self.uncertainty = max(STORED_SD, stored(saved, "uncertainty_pct", 0, 100, 0.0) / 100)
        self._tracks: list[Track] = []
        self._work: Iterator[None] | None = None
        self._awake_s = self._lost_s = self._past_c = self._drawn = 0.0

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self._history = history = History(temperature_c)
        if self._branch <= 1:
            history.least, history.most = max(-1.0, self._branch - 0.3), min(1.0, self._branch + 0.3)
        rate_c = current_a / self.rated_ah
        self._found_loaded = abs(rate_c) > LOADED_C
        self._seed(rate_c, voltage_v, temperature_c)

    def step(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        history = self._history
        rate_c = current_a / self.rated_ah
        history.add(dt_s, rate_c, voltage_v)
        self.count((rate_c - self._offset_c) * dt_s * self._gain / 3600)
        if voltage_v < self._empty_v:
            self._near_empty(rate_c, temperature_c)
        slices = int(dt_s + 0.5) or 1
        busy = self._work is not None
        self._do(slices)
        # A step of a second does one slice or closes the window, never both.
        if history.seconds >= WINDOW_S and self._work is None and (slices > 1 or not busy):
            self._work = self._filter(history.close(temperature_c), self.soc)
            self._do(slices - 1)

    def shown(self) -> float:
        stranded = self._stranded
        return (self.soc - stranded) / (1 - stranded) if stranded else self.soc

    def save(self) -> dict:
        saved = super().save()
        saved["soh_pct"] = round(100 * self.capacity_ah / self.rated_ah, 3)
        saved["resistance_pct"] = round(100 * self._resistance, 1)
        saved["stranded_pct"] = round(100 * self._stranded, 2)
        saved["offset_c"] = round(self._offset_c, 5)
        if self._branch <= 1:
            saved["branch"] = round(self._branch, 2)
        return saved

    def _near_empty(self, rate_c: float, temperature_c: float) -> None:
        """Reaching the cut-off counts only if the cell is warm and its load like the capacity test's."""
        least_c, most_c = 0.3 * self._empty_c, 1.5 * self._empty_c
        steady = least_c < rate_c < most_c and least_c < self._history.middle < most_c
        if steady and temperature_c > WARM_C and self.soc < MOST_STRANDED:
            self._stranded = max(0.0, self.soc)

    def _do(self, slices: int) -> None:
        while slices and self._work is not None:
            slices -= 1
            try:
                next(self._work)
            except StopIteration:
                self._work = None

    def _seed(self, rate_c: float, voltage_v: float, temperature_c: float) -> None:
        """Start the tracks: one on the SOC that we hold, the others where the voltage points."""
        table, curve, cold = self._table, self.curve, chill(temperature_c)
        table.go_to(clamp(curve.soc(voltage_v + rate_c * self.rated_ah * self.resistance_ohm), 0.3, 1.0))
        drop_v = rate_c * self._note_resistance(cold)
        rested_v = voltage_v + drop_v - table.get(WARMTH) * (temperature_c - 25)
        # A cell found under load may have been under it for long.
        lagging_v = (table.per_load(3, cold) + table.per_load(4, cold)) * (abs(rate_c) + PAST_SD_C)
        error_v = 3 * table.get(ERROR) * self._stretch(temperature_c) + table.get(HYSTERESIS)
        error_v += abs(drop_v) * (0.5 + table.get(LOAD_ERROR))
        low, high = curve.soc(rested_v - error_v), curve.soc(rested_v + error_v + lagging_v)
        self._tracks = []
        if self.remembered and low - 3 * self.uncertainty <= self.soc <= high + 3 * self.uncertainty:
            self._add_track(self.soc, self.uncertainty, 0.0)
        else:
            self.soc, self.uncertainty = curve.soc(rested_v), max(STORED_SD, (high - low) / 4)
        self.remembered = True
        width = max(0.005, (high - low) / DOUBTERS)
        for at in range(DOUBTERS):
            self._add_track(low + (high - low) * (at + 0.5) / DOUBTERS, 0.6 * width, log(DOUBT * width))

    def _add_track(self, soc: float, deviation: float, log_weight: float) -> None:
        state = [soc, self._offset_c, self._gain, self._resistance, 0.0, 0.0]
        self._tracks.append(
            Track(state, (deviation, OFFSET_SD_C, GAIN_SD, RESISTANCE_SD, 1.0, 1.0), log_weight)
        )

    def _stretch(self, temperature_c: float) -> float:
        return 1 + ERROR_PER_C * max(0.0, self._coldest - temperature_c, temperature_c - self._hottest)

    def _note_resistance(self, cold: float) -> float:
        """Publish the resistance to a 10 s pulse of 1 C. Returns it in volts for each C."""
        table = self._table
        volts = table.per_load(0, cold) + table.per_load(1, cold) * cold / (KNEE_C + cold)
        volts = max(1e-4, (volts + 0.5 * table.per_load(2, cold)) * self._resistance)
        self.resistance_ohm = volts / self.rated_ah
        return volts

    def _filter(self, window: Window, counted: float) -> "Iterator[None]":
        """Correct every track by one window. Each `yield` ends a step's share of the work."""
        table, curve, loads, cold = self._table, self.curve, window.loads, window.chill
        hours, moved = window.seconds / 3600, abs(window.drawn)
        bias_kept = exp(-min(20.0, moved / BIAS_SPAN + hours / BIAS_SPAN_H))
        noise = (
            SOC_PER_MOVED * moved + SOC_PER_H * hours,
            OFFSET_PER_H * hours,
            GAIN_PER_MOVED * moved,
            RESISTANCE_PER_MOVED * moved,
        )
        self._awake_s = awake_s = min(self._awake_s + window.seconds, 20 * SLOW_S)
        if self._found_loaded and awake_s < PAST_MEMORY_S:
            self._past_c += (loads[0] - self._past_c) * window.seconds / awake_s
        past_middle, past_slow = exp(-min(20.0, awake_s / MIDDLE_S)), exp(-awake_s / SLOW_S)
        stretch = self._stretch(window.temperature_c)
        warmer = window.temperature_c - 25
        behind = window.drawn - window.drawn_mean
        self._drawn += window.drawn
        lost = True
        for track in self._tracks:
            yield
            x = track.x
            track.advance(window.drawn, hours, bias_kept, noise)
            yield
            # Three points of the curve give its slope and bend over the range that the SOC may be in.
            soc = x[SOC] + behind * x[GAIN]
            reach = 1.732 * sqrt(max(1e-6, track.p[SOC][SOC]))
            left, right = max(min(soc, 0.0) - 0.002, soc - reach), min(max(soc, 1.0) + 0.002, soc + reach)
            left_v, rested_v, right_v = curve.voltage_v(left), curve.voltage_v(soc), curve.voltage_v(right)
            slope = (right_v - left_v) / (right - left)
            bend_v = (left_v + slope * (soc - left) - rested_v) / 3
            yield
            table.go_to(soc)
            drop_v = strain_v = 0.0
            per_load = [table.per_load(at, cold) for at in range(LOADS)]
            for at in range(LOADS):
                term_v = per_load[at] * loads[at]
                drop_v += term_v
                strain_v += abs(term_v)
            hysteresis_v = table.get(HYSTERESIS)
            # Only the charge that is missing can have been drawn before the boot.
            room_c = max(0.0, 1 - soc - self._drawn) * (3600 / SLOW_S)
            past_c = min(self._past_c, room_c)
            lagging_v = per_load[3] * past_middle + per_load[4] * past_slow
            drop_v += PAST_LIKE * past_c * lagging_v
            past_v = hysteresis_v * window.branch_doubt + lagging_v * (PAST_SD_C + PAST_LIKE_SD * abs(past_c))
            error_v = (table.get(ERROR) + table.get(LOAD_ERROR) * strain_v) * stretch
            yield
            h = (slope, per_load[0] + per_load[2] + per_load[3], 0.0, -drop_v, BIAS_SCALE * error_v, past_v)
            miss_v = window.voltage_v - rested_v - table.get(WARMTH) * warmer + hysteresis_v * window.branch
            miss_v += drop_v * x[RESISTANCE] - h[OFFSET] * x[OFFSET] - past_v * x[PAST]
            lost = lost and abs(miss_v) > LOST_SD * error_v + slope * reach
            miss_v -= h[BIAS] * x[BIAS] + bend_v
            ph = track.project(h)
            noise_v = NOISE_SCALE * error_v + LOAD_NOISE * strain_v
            variance = track.weigh(h, ph, miss_v, noise_v * noise_v + 2 * bend_v * bend_v, TEMPER)
            yield
            track.correct(ph, miss_v, variance)
            x[SOC] = clamp(x[SOC], -0.02, 1.01)
            x[GAIN] = clamp(x[GAIN], 0.5, 5.0)
            x[RESISTANCE] = clamp(x[RESISTANCE], 0.2, 10.0)
        yield
        self._combine(counted)
        self._branch = window.branch if window.branch_doubt < 0.5 else 2.0
        yield
        table.go_to(self.soc)
        self._note_resistance(cold)
        self._lost_s = self._lost_s + min(window.seconds, 120.0) if lost else 0.0
        if self._lost_s > LOST_FOR_S:
            # No track explains the voltage: the cells were charged or changed unseen.
            self._lost_s = 0.0
            self._seed(loads[0], window.voltage_v, window.temperature_c)

    def _combine(self, counted: float) -> None:
        best = max(track.log_weight for track in self._tracks)
        total = soc = square = offset = gain = resistance = 0.0
        for track in self._tracks:
            track.log_weight = max(LEAST_LOG_WEIGHT, track.log_weight - best)
            weight, x = exp(track.log_weight), track.x
            change = x[SOC] - counted
            total += weight
            soc += weight * change
            square += weight * (change * change + track.p[SOC][SOC])
            offset += weight * x[OFFSET]
            gain += weight * x[GAIN]
            resistance += weight * x[RESISTANCE]
        soc /= total
        self.soc += soc
        self.uncertainty = sqrt(max(1e-6, square / total - soc * soc))
        self._offset_c = offset / total
        self._gain = gain / total
        self.capacity_ah = self.rated_ah * (1 - self._stranded) / self._gain
        self._resistance = resistance / total
