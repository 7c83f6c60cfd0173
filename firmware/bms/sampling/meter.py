"""Turns the fast path's raw sums into readings, and the limits in force into its raw window."""

from math import sqrt

from micropython import const

from bms.gate.causes import CAUSES, OVERCURRENT
from bms.safety.event import Event
from bms.sampling import fastpath as raw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings

_FINE = const(256)  # means and the zero are kept in 1/256 of a count
_ZERO_READY_MS = const(100)
_ZERO_AVERAGE_MS = const(4000)


class Meter:
    def __init__(self, settings: dict, fast: raw.FastPath, limits: dict, calibration: dict) -> None:
        self.settings = settings
        self.words = fast.words
        self.limits = limits
        self.has_link = settings["link_pin"] is not None
        self.zero = self.nominal_zero = int(settings["zero_counts"] * _FINE)
        self.zero_sum = self.zeroed_ms = self.mean = 0
        self.count = self.current_sum = self.link_sum = self.changes = self.square_sum = 0
        self.centre = fast.words[raw.CENTRE] = self.zero // _FINE
        self.calibrate(calibration)

    def calibrate(self, calibration: dict) -> None:
        self.ma_per_count = self.settings["ma_per_count"] * calibration.get("current_gain", 1)
        self.mv_per_count = self.settings["mv_per_count"] * calibration.get("link_gain", 1)
        self.ma_per_fine = self.ma_per_count / _FINE
        # An offset as large as a current that "flows" would hide that current, so it is never learned.
        self.most_offset = int(self.limits["flows_ma"] / abs(self.ma_per_fine))

    def current_ma(self, counts: int) -> int:
        return round((counts * _FINE - self.zero) * self.ma_per_fine)

    def link_mv(self, counts: float) -> int:
        return int((counts - self.settings["link_zero_counts"]) * self.mv_per_count)

    def scale(self) -> list:
        """For records of raw samples: the current's zero and amps a count, the link's zero and volts a count."""
        link_zero = self.settings["link_zero_counts"]
        return [self.zero / _FINE, self.ma_per_count / 1000, link_zero, self.mv_per_count / 1000]

    def set_window(self) -> None:
        limits, words = self.limits, self.words
        low, high = self.settings["valid_counts"]
        if limits["window_high_ma"] is not None:
            ends = [
                self.zero / _FINE + limits[n] / self.ma_per_count for n in ("window_low_ma", "window_high_ma")
            ]
            low, high = max(low, int(min(ends)) + 1), min(high, int(max(ends)))
        link_mv = limits["window_link_mv"] if self.has_link else None
        words[raw.LOW], words[raw.HIGH] = low, high
        words[raw.LINK_HIGH] = (
            0xFFFF
            if link_mv is None
            else int(link_mv / self.mv_per_count + self.settings["link_zero_counts"])
        )

    def rearm(self) -> None:
        """Let the fast path trip again, after a reset."""
        self.words[raw.TRIP_CAUSE] = 0

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        words = self.words
        count = -1
        while count != words[raw.COUNT]:  # again, if the pass interrupted us
            count = words[raw.COUNT]
            current_sum, link_sum, changes = words[raw.CURRENT_SUM], words[raw.LINK_SUM], words[raw.CHANGES]
            square_sum = words[raw.SQUARE_SUM]
        samples = (count - self.count) & raw.WRAP
        if not samples:
            readings.samples_age_ms += dt_ms
            return False

        total = (current_sum - self.current_sum) & raw.WRAP
        mean = total // samples * _FINE + (total % samples * _FINE + samples // 2) // samples
        # `parted` is a step old, so it vouches for the mean before this one: the contacts may have closed since.
        before, self.mean = self.mean or mean, mean
        # In an emergency the contacts are in doubt, and a small current may be real.
        trusted = readings.parted and not (readings.in_emergency and self.zeroed_ms >= _ZERO_READY_MS)
        if trusted and abs(before - self.nominal_zero) < self.most_offset:
            self._learn_zero(before, dt_ms)
        low, high = self.settings["valid_counts"]
        # What a broken sensor reads is no current, and must not be counted as charge.
        readings.current_known = valid = low * _FINE <= mean <= high * _FINE
        readings.current_ma = round((mean - self.zero) * self.ma_per_fine) if valid else 0
        swing = (mean >> 5) - (self.centre << 3)  # in eighths of a count
        variance = (((square_sum - self.square_sum) & raw.WRAP) // samples << 6) - (swing * swing >> 6)
        readings.ripple_ma = int(sqrt(variance) * abs(self.ma_per_count)) if valid and variance > 0 else 0
        self.square_sum = square_sum
        if self.has_link:
            readings.link_mv = self.link_mv(((link_sum - self.link_sum) & raw.WRAP) / samples)
        readings.samples_age_ms = 0
        readings.current_frozen_ms = readings.current_frozen_ms + dt_ms if changes == self.changes else 0
        self.count, self.current_sum, self.link_sum, self.changes = count, current_sum, link_sum, changes
        return self.zeroed_ms >= _ZERO_READY_MS or not self.settings["zeroes"]

    def _learn_zero(self, mean: int, dt_ms: int) -> None:
        """The mean of all readings so far; later, of about the last four seconds with the contacts open."""
        if self.settings["zeroes"]:
            self.zeroed_ms = min(self.zeroed_ms + dt_ms, _ZERO_AVERAGE_MS)
            self.zero_sum += (mean - self.zero) * dt_ms
            step = int(self.zero_sum / max(self.zeroed_ms, 1))
            self.zero += step
            self.zero_sum -= step * self.zeroed_ms

    def trip(self) -> "Event | None":
        """Why the fast path has tripped, if it has."""
        cause, counts = self.words[raw.TRIP_CAUSE], self.words[raw.TRIP_VALUE]
        if not cause:
            return None
        if cause != OVERCURRENT:
            return Event(CAUSES[cause], 0, self.link_mv(counts))
        low, high = self.settings["valid_counts"]
        if low <= counts <= high:
            return Event("overcurrent", 0, self.current_ma(counts))
        return Event("sensor", 0, 0, "current sensor")
