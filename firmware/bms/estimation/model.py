"""The default estimator: counting, corrected by a cell model as far as the model deserves trust.

Two filters believe the stored SOC: one expects a good current sensor, and one a poor one. Two more start across
the range that the voltage allows. The estimate is their mean, weighted by how well each has foreseen the voltage.
That copes with the flat curve of LiFePO4, where one filter has no slope to follow. They run once a window, a slice
at each step.
"""

from math import exp, log, sqrt

from bms.estimation import base
from bms.estimation.base import stored
from bms.estimation.circuit import LOADED_C, Circuit, History, chill
from bms.estimation.track import Track

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.estimation.circuit import Window

WARM_C = 18.0
_WINDOW_S = 59.5  # the filter sees means over this long, which hides what the model is too slow for
# The odds, for each capacity of the range that the voltage allows, that the SOC we start on is plain wrong:
_DOUBT = 0.3
_LOADED_DOUBT = 8.0  # if a load has begun since the save, which nobody has counted
_GUESS_DOUBT = 300.0  # and if that SOC is only our guess from a voltage under load
_DOUBTER_SD = 0.7  # of its half of the range
_STORED_SD = 0.01
_LEAST_LOG_WEIGHT = -40.0
_LOST_FOR_S = 900.0
_MOST_STRANDED = 0.25


class Estimator(base.Estimator):
    refined = True

    def __init__(self, settings: dict, saved: dict) -> None:
        super().__init__(settings, saved)
        self._circuit = Circuit(settings, self.curve)
        self._empty_v, self._empty_c = settings["model_empty"]
        # Charge that an aged cell still holds at the cut-off of its capacity test, and so cannot deliver.
        self._stranded = stored(saved, "stranded_pct", 0, 100 * _MOST_STRANDED, 0.0) / 100
        self.capacity_ah *= stored(saved, "soh_pct", 15, 200, 100.0) / 100
        self._gain = self.rated_ah * (1 - self._stranded) / self.capacity_ah
        self._offset_c = stored(saved, "offset_c", -0.5, 0.5, 0.0)
        self._resistance = stored(saved, "resistance_pct", 20, 1000, 100.0) / 100
        self._branch = stored(saved, "branch", -1, 1, 0.0)
        self._branch_doubt = stored(saved, "branch_doubt", 0, 1, 1.0)
        self.uncertainty = max(_STORED_SD, stored(saved, "uncertainty_pct", 0, 100, 0.0) / 100)
        self._tracks: list[Track] = []
        self._lost_s = 0.0
        self._priors = settings["model_priors"]

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        rate_c = current_a / self.rated_ah
        self._history = History(temperature_c, rate_c, self._branch, max(0.3, self._branch_doubt))
        self._temperature_c = temperature_c
        self._start_soc = self.soc
        self._work: Iterator[None] | None = None
        for _ in self._seed(rate_c, voltage_v, temperature_c):
            pass

    def step(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        history = self._history
        rate_c = current_a / self.rated_ah
        history.add(dt_s, rate_c, voltage_v)
        # Counted from the window's start, because a 32-bit SOC would round a small step away.
        self.soc = self._start_soc - (history.charge - self._offset_c * history.sensed_s) * self._gain / 3600
        self._temperature_c = temperature_c
        # Reaching the cut-off counts only if the cell is warm and its load like the capacity test's.
        if voltage_v < self._empty_v and temperature_c > WARM_C and self.soc < _MOST_STRANDED:
            least_c, most_c = self._empty_c
            if least_c < rate_c < most_c and least_c < history.middle < most_c:
                self._stranded = max(0.0, self.soc)

    def work(self) -> bool:
        if self._work is None:
            if self._history.seconds < _WINDOW_S:
                return False
            self._start_soc = self.soc
            self._work = self._filter(self._history.close(self._temperature_c), self.soc)
            return True
        next(self._work)
        return True

    def shown(self) -> float:
        stranded = self._stranded
        return (self.soc - stranded) / (1 - stranded) if stranded else self.soc

    def save(self) -> dict:
        saved = super().save()
        saved["soh_pct"] = round(100 * self.capacity_ah / self.rated_ah, 3)
        saved["stranded_pct"] = round(100 * self._stranded, 2)
        saved["resistance_pct"] = round(100 * self._resistance, 1)
        saved["offset_c"] = round(self._offset_c, 5)
        saved["branch"] = round(self._branch, 2)
        saved["branch_doubt"] = round(self._branch_doubt, 2)
        return saved

    def _seed(self, rate_c: float, voltage_v: float, temperature_c: float) -> "Iterator[None]":
        """Start the tracks: two on the SOC that we hold, and two where the voltage points."""
        yield from self._circuit.read_range(rate_c, voltage_v, temperature_c, self._resistance)
        low, likely, high = self._circuit.range
        self._tracks = []
        yield
        allowed = low - 3 * self.uncertainty <= self.soc <= high + 3 * self.uncertainty
        saved_loaded = abs(self._left_v - voltage_v) < abs(self.curve.voltage_v(self.soc) - voltage_v)
        relaxed = self.has_only_relaxed(voltage_v)
        loaded = abs(rate_c) > LOADED_C and likely < 1  # a load does not hide that a cell is full
        doubt = _LOADED_DOUBT if loaded and not (relaxed or saved_loaded) else _DOUBT
        if not (self.remembered and (relaxed or allowed)):
            if loaded:
                doubt = _GUESS_DOUBT
            self.soc = self._start_soc = likely
            self.uncertainty = max(_STORED_SD, (high - low) / 4)
        self.remembered = True
        good_sd, poor_sd, poor, resistance_sd = self._priors
        width = max(0.005, (high - low) / 2)
        for soc, soc_sd, offset_sd, weight in (
            (self._start_soc, self.uncertainty, good_sd, 1 - poor),
            (self._start_soc, self.uncertainty, poor_sd, poor),
            (low + width / 2, _DOUBTER_SD * width, poor_sd, doubt * width),
            (high - width / 2, _DOUBTER_SD * width, poor_sd, doubt * width),
        ):
            known = soc, self._offset_c, self._resistance, self._gain
            self._tracks.append(Track(known, (soc_sd, offset_sd, resistance_sd), log(weight)))
        yield
        self._note_resistance(chill(temperature_c))

    def _note_resistance(self, cold: float) -> None:
        self.resistance_ohm = self._circuit.pulse_v(self.soc, cold) * self._resistance / self.rated_ah

    def _filter(self, window: "Window", counted: float) -> "Iterator[None]":
        """Correct the estimate by one window. Each `yield` ends a step's share of the work."""
        self._history.recall(window)
        lost = True
        for track in self._tracks:
            yield
            yield from track.follow(window, self._circuit)
            lost = lost and track.lost
        yield
        yield from self._thin_out()
        yield from self._combine(counted)
        yield
        self._note_resistance(window.coldness)
        self._branch, self._branch_doubt = window.branch, window.branch_doubt
        self._lost_s = self._lost_s + min(window.seconds, 120.0) if lost else 0.0
        if self._lost_s > _LOST_FOR_S:
            # No track explains the voltage: the cells were charged or changed unseen.
            yield
            self._lost_s = 0.0
            yield from self._seed(window.loads[0], window.voltage_v, window.temperature_c)
        self._work = None
        yield  # running off the end would raise an exception, which is slow

    def _thin_out(self) -> "Iterator[None]":
        """Drop the tracks that are hopeless, and merge those that say the same."""
        tracks = sorted(self._tracks, key=lambda track: -track.log_weight)
        top = tracks[0].log_weight
        self._tracks = []
        for track in tracks:
            track.log_weight -= top
            for better in self._tracks:
                if better.agrees_with(track):
                    better.log_weight = log(exp(better.log_weight) + exp(track.log_weight))
                    break
            else:
                if track.log_weight > _LEAST_LOG_WEIGHT:
                    self._tracks.append(track)
            yield

    def _combine(self, counted: float) -> "Iterator[None]":
        """Move the count by the tracks' weighted mean. `counted` is what it was when their window ended."""
        total = soc = square = offset = gain = resistance = 0.0
        for track in self._tracks:
            weight = exp(track.log_weight)
            change, x = (
                track.x[0] - counted,
                track.x,
            )  # SOC, offset and resistance come first, and the gain last
            total += weight
            soc += weight * change
            square += weight * (change * change + track.p[0][0])
            offset += weight * x[1]
            resistance += weight * x[2]
            gain += weight * x[-1]
        yield
        soc /= total
        self.soc += soc
        self._start_soc += soc
        self.uncertainty = sqrt(max(1e-6, square / total - soc * soc))
        self._offset_c = offset / total
        self._gain = gain / total
        self._resistance = resistance / total
        self.capacity_ah = self.rated_ah * (1 - self._stranded) / self._gain
