"""The default estimator: counting, corrected by a cell model as far as the model deserves trust.

One filter believes the stored SOC, and two more start across the range that the voltage allows. The
estimate is their mean, weighted by how well each has foreseen the voltage. That copes with the flat curve
of LiFePO4, where one filter has no slope to follow. They run once a window, a slice at each step.
"""

from math import exp, log, sqrt

from bms.estimation import base
from bms.estimation.base import stored
from bms.estimation.circuit import WINDOW_S, Circuit, History, Window, chill
from bms.estimation.track import GAIN, OFFSET, RESISTANCE, SOC, Track, drift

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

DOUBTERS = 2
DOUBT = 0.3  # the odds that a stored SOC is plain wrong
STORED_SD = 0.01
LEAST_LOG_WEIGHT = -40.0
LOST_FOR_S = 900.0
MOST_STRANDED = 0.25
WARM_C = 18.0


class Estimator(base.Estimator):
    refined = True

    def __init__(self, settings: dict, saved: dict) -> None:
        super().__init__(settings, saved)
        self._circuit = Circuit(settings, self.curve)
        self._empty_v, self._empty_c = settings["model_empty"]
        # Charge that an aged cell still holds at the cut-off of its capacity test, and so cannot deliver.
        self._stranded = stored(saved, "stranded_pct", 0, 100 * MOST_STRANDED, 0.0) / 100
        self.capacity_ah *= stored(saved, "soh_pct", 15, 200, 100.0) / 100
        self._gain = self.rated_ah * (1 - self._stranded) / self.capacity_ah
        self._offset_c = stored(saved, "offset_c", -0.5, 0.5, 0.0)
        self._resistance = stored(saved, "resistance_pct", 20, 1000, 100.0) / 100
        self._branch = stored(saved, "branch", -1, 1, 0.0)
        self._branch_doubt = stored(saved, "branch_doubt", 0, 1, 1.0)
        self.uncertainty = max(STORED_SD, stored(saved, "uncertainty_pct", 0, 100, 0.0) / 100)
        self._tracks: list[Track] = []
        self._work: Iterator[None] | None = None
        self._lost_s = 0.0
        self._start_soc = self.soc
        self._offset_sd = settings["model_offset_sd_c"]
        self._resistance_sd = settings["model_resistance_sd"]

    def start(self, current_a: float, voltage_v: float, temperature_c: float) -> None:
        rate_c = current_a / self.rated_ah
        self._history = History(temperature_c, rate_c, self._branch, max(0.3, self._branch_doubt))
        self._temperature_c = temperature_c
        for _ in self._seed(rate_c, voltage_v, temperature_c):
            pass

    def step(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        history = self._history
        rate_c = current_a / self.rated_ah
        history.add(dt_s, rate_c, voltage_v)
        # Counted from the window's start, because a 32-bit SOC would round a small step away.
        self.soc = self._start_soc - (history.charge - self._offset_c * history.sensed_s) * self._gain / 3600
        self._temperature_c = temperature_c
        if voltage_v < self._empty_v:
            self._near_empty(rate_c, temperature_c)

    def work(self) -> bool:
        if self._work is None:
            if self._history.seconds < WINDOW_S:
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

    def _near_empty(self, rate_c: float, temperature_c: float) -> None:
        """Reaching the cut-off counts only if the cell is warm and its load like the capacity test's."""
        least_c, most_c = 0.3 * self._empty_c, 1.5 * self._empty_c
        steady = least_c < rate_c < most_c and least_c < self._history.middle < most_c
        if steady and temperature_c > WARM_C and self.soc < MOST_STRANDED:
            self._stranded = max(0.0, self.soc)

    def _seed(self, rate_c: float, voltage_v: float, temperature_c: float) -> "Iterator[None]":
        """Start the tracks: one on the SOC that we hold, the others where the voltage points."""
        yield from self._circuit.read_range(rate_c, voltage_v, temperature_c, self._resistance)
        low, likely, high = self._circuit.range
        self._tracks = []
        yield
        allowed = low - 3 * self.uncertainty <= self.soc <= high + 3 * self.uncertainty
        kept = self.remembered and (self.has_only_relaxed(voltage_v) or allowed)
        if not kept:
            self.soc = self._start_soc = likely
            self.uncertainty = max(STORED_SD, (high - low) / 4)
        # A vague model cannot tell the other tracks apart, and their mean is only the middle of the range.
        if kept or self._circuit.vague_v:
            self._add_track(self._start_soc, self.uncertainty, 0.0)
        self.remembered = True
        width = max(0.005, (high - low) / DOUBTERS)
        for at in range(DOUBTERS):
            yield
            self._add_track(low + (high - low) * (at + 0.5) / DOUBTERS, 0.6 * width, log(DOUBT * width))
        yield
        self._note_resistance(chill(temperature_c))

    def _add_track(self, soc: float, deviation: float, log_weight: float) -> None:
        state = [soc, self._offset_c, self._gain, self._resistance, 0.0, 0.0]
        self._tracks.append(Track(state, deviation, self._offset_sd, self._resistance_sd, log_weight))

    def _note_resistance(self, cold: float) -> None:
        self.resistance_ohm = self._circuit.pulse_v(self.soc, cold) * self._resistance / self.rated_ah

    def _filter(self, window: Window, counted: float) -> "Iterator[None]":
        """Correct the estimate by one window. Each `yield` ends a step's share of the work."""
        self._history.recall(window)
        gained = drift(window)
        lost = True
        for track in self._tracks:
            yield
            yield from track.follow(window, gained, self._circuit)
            lost = lost and track.lost
        yield
        yield from self._thin_out()
        yield from self._combine(counted)
        yield
        self._note_resistance(window.chill)
        self._branch, self._branch_doubt = window.branch, window.branch_doubt
        self._lost_s = self._lost_s + min(window.seconds, 120.0) if lost else 0.0
        if self._lost_s > LOST_FOR_S:
            # No track explains the voltage: the cells were charged or changed unseen.
            yield
            self._lost_s = 0.0
            yield from self._seed(window.loads[0], window.voltage_v, window.temperature_c)
        self._work = None
        yield  # running off the end would raise an exception, which is slow

    def _thin_out(self) -> "Iterator[None]":
        """Drop the tracks that are hopeless, and merge those that say the same as the best."""
        best = max(self._tracks, key=lambda track: track.log_weight)
        top, kept, weight = best.log_weight, [best], 1.0
        for track in self._tracks:
            track.log_weight -= top
            if track is not best and track.log_weight > LEAST_LOG_WEIGHT:
                if best.agrees_with(track):
                    weight += exp(track.log_weight)
                else:
                    kept.append(track)
                yield
        best.log_weight = log(weight)
        self._tracks = kept

    def _combine(self, counted: float) -> "Iterator[None]":
        """Move the count by the tracks' weighted mean. `counted` is what it was when their window ended."""
        total = soc = square = offset = gain = resistance = 0.0
        for track in self._tracks:
            weight, x = exp(track.log_weight), track.x
            change = x[SOC] - counted
            total += weight
            soc += weight * change
            square += weight * (change * change + track.p[SOC][SOC])
            offset += weight * x[OFFSET]
            gain += weight * x[GAIN]
            resistance += weight * x[RESISTANCE]
        yield
        soc /= total
        self.soc += soc
        self._start_soc += soc
        self.uncertainty = sqrt(max(1e-6, square / total - soc * soc))
        self._offset_c = offset / total
        self._gain = gain / total
        self._resistance = resistance / total
        self.capacity_ah = self.rated_ah * (1 - self._stranded) / self._gain
