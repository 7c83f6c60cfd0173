"""The pack's gauge: one estimator on the mean cell, and what follows from it for the whole pack."""

from bms.estimation.base import NOISE_V, stored
from bms.estimation.curve import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

FORMAT = 1
GLIDE_PER_S = 0.001  # a correction reaches the shown SOC at a tenth of a point a second
AVERAGE_S = 60.0  # the times to empty and to full use the current of about the last minute
IDLE_C = 0.005
DERATE_C = 5.0  # allowed current falls to nothing over the last degrees before a limit
RESISTANCE_MARGIN = 1.25
SPREAD_S = 60.0
LONG_STEP_S = 1.5
CHORE_EVERY = 6
LIGHT_LOAD_V = 0.03
BALANCED = 0.015  # this much SOC either side of the mean is a balanced pack


class Gauge:
    """Call `update` about once a second, and first with `dt_s` = 0. Current is positive in discharge."""

    def __init__(self, settings: dict, saved: "dict | None" = None, estimator: "Any" = None) -> None:
        """Without the `estimator`'s class, it takes the one that the settings name."""
        if not isinstance(saved, dict) or saved.get("format", FORMAT) != FORMAT:
            saved = {}
        estimator = (
            estimator or __import__("bms.estimation." + settings["estimator"], None, None, ("*",)).Estimator
        )
        self._cell = estimator(settings, saved)
        self._series = settings["series"]
        self._parallel = settings["parallel"]
        self._limits = settings["limits"]
        self._started = False
        self._turn = 0
        self._mean_a = self._behind = self._charge_as = self._seconds = self._averaged_s = 0.0
        self._below = stored(saved, "below_pct", 0, 100, 0.0) / 100
        self._above = stored(saved, "above_pct", 0, 100, 0.0) / 100
        self._chores = self._each_chore()
        self._note_spread()
        self._shown = clamp((self._cell.shown() - self._floor) / self._usable, 0.0, 1.0)
        self._note_capacity()
        self._note_energy()
        self.soc_pct = 100 * self._shown
        self.energy_wh = self._shown * self._full_wh
        self.charge_limit_a = self.discharge_limit_a = 0.0
        self.time_to_empty_s: float | None = None
        self.time_to_full_s: float | None = None

    def update(
        self, dt_s: float, current_a: float, low_v: float, mean_v: float, high_v: float, temperature_c: float
    ) -> None:
        cell = self._cell
        cell_a = current_a / self._parallel
        first = not self._started
        if first:
            self._started = True
            cell.start(cell_a, mean_v, temperature_c)
        if dt_s > 0:
            cell.step(dt_s, cell_a, mean_v, temperature_c)
        refined = cell.refined
        if not refined:
            cell.see_extremes(low_v, high_v)
        charge_as = current_a * dt_s
        self._charge_as += charge_as
        self._seconds += dt_s
        self._reading = cell_a, low_v, mean_v, high_v, temperature_c

        # To keep it short, a step of a second does one slice of the estimator's work or one chore.
        long = first or dt_s > LONG_STEP_S
        if long:
            slices = dt_s
            while slices > 0 and cell.work():
                slices -= 1
        else:
            self._turn = turn = (self._turn + 1) % CHORE_EVERY
            if not turn or not cell.work():
                next(self._chores)

        # The pack is empty when its lowest cell is, and full when its highest is.
        soc = (cell.shown() - self._floor) / self._usable
        soc = shown = (
            0.0 if soc < 0.0 else 1.0 if soc > 1.0 else soc
        )  # calls to clamp() are slow on the board
        if refined and not first:
            counted, glide = self._shown - charge_as / self._usable_as, GLIDE_PER_S * dt_s
            if abs(soc - counted) > glide:
                shown = clamp(counted + glide if soc > counted else counted - glide, 0.0, 1.0)
        self._behind = soc - shown
        self._shown = shown
        if long:
            self._chores = self._each_chore()
            while not next(self._chores):
                pass
        self.soc_pct = 100 * shown
        self.energy_wh = shown * self._full_wh

        # The currents that keep the extreme cells inside their voltage limits, and within the ratings.
        drop_v = cell_a * cell.resistance_ohm
        amps, most_a = (low_v + drop_v - self._limits[0]) * self._siemens, self._discharge_a
        self.discharge_limit_a = most_a if amps > most_a else amps if amps > 0.0 else 0.0
        amps, most_a = (self._limits[1] - high_v - drop_v) * self._siemens, self._charge_a
        self.charge_limit_a = most_a if amps > most_a else amps if amps > 0.0 else 0.0

    def save(self) -> dict:
        """What to hand back as `saved` after a reboot."""
        saved = self._cell.save()
        saved["format"] = FORMAT
        saved["uncertainty_pct"] = round(100 * self._cell.uncertainty, 2)
        if self._started:
            saved["voltage_v"] = round(self._reading[2], 3)
        if self._cell.refined:
            saved["below_pct"] = round(100 * self._below, 2)
            saved["above_pct"] = round(100 * self._above, 2)
        return saved

    def _each_chore(self) -> "Iterator[bool]":
        """The slow figures, in turn and for ever. Yields true at the end of each round."""
        while True:
            self._note_limits()
            yield False
            self._note_capacity()
            seconds = self._note_times()
            yield False
            self._note_energy()
            cell_a, low_v, mean_v, high_v, _ = self._reading
            uneven = high_v > low_v or self._below or self._above
            # Under load, the gap between cells shows their resistance and not their charge.
            if uneven and self._cell.refined and abs(cell_a) * self._cell.resistance_ohm < LIGHT_LOAD_V:
                yield False
                gain = seconds / (SPREAD_S + seconds)
                soc = clamp(self._cell.soc, 0.0, 1.0)
                rested_v = self._cell.curve.voltage_v(soc)
                yield False
                self._below += gain * self._spread_error(self._below, soc, rested_v, low_v, mean_v, -1)
                yield False
                self._above += gain * self._spread_error(self._above, soc, rested_v, high_v, mean_v, 1)
                yield False
                self._note_spread()
            yield True

    def _note_limits(self) -> None:
        _, _, discharge_a, charge_a, coldest, hottest, charge_coldest, charge_hottest = self._limits
        temperature_c = self._reading[4]
        self._siemens = self._parallel / (self._cell.resistance_ohm * RESISTANCE_MARGIN)
        share = clamp(min(temperature_c - coldest, hottest - temperature_c) / DERATE_C, 0.0, 1.0)
        self._discharge_a = discharge_a * share
        room_c = min(temperature_c - charge_coldest, charge_hottest - temperature_c)
        self._charge_a = charge_a * clamp(room_c / DERATE_C, 0.0, share)

    def _note_capacity(self) -> None:
        cell = self._cell
        self.uncertainty_pct = 100 * (cell.uncertainty + abs(self._behind))
        self.capacity_ah = cell.capacity_ah * self._parallel
        self.soh_pct = 100 * cell.capacity_ah / cell.rated_ah
        self.resistance_ohm = cell.resistance_ohm * self._series / self._parallel
        self._usable_as = 3600 * self.capacity_ah * self._usable

    def _note_times(self) -> float:
        """Returns the time since the last call."""
        seconds = self._seconds
        self._averaged_s = averaged_s = min(AVERAGE_S, self._averaged_s) + seconds
        if seconds:
            self._mean_a += (self._charge_as - self._mean_a * seconds) / averaged_s
        self._charge_as = self._seconds = 0.0
        mean_a, idle_a = self._mean_a, IDLE_C * self.capacity_ah
        self.time_to_empty_s = self._usable_as * self._shown / mean_a if mean_a > idle_a else None
        self.time_to_full_s = self._usable_as * (self._shown - 1) / mean_a if mean_a < -idle_a else None
        return seconds

    def _note_energy(self) -> None:
        # Two-point Gauss quadrature of the voltage over the charge that is left.
        voltage_v, floor, left = self._cell.curve.voltage_v, self._floor, self._shown * self._usable
        mean_v = (voltage_v(floor + 0.211 * left) + voltage_v(floor + 0.789 * left)) / 2
        self._full_wh = self._usable * self.capacity_ah * mean_v * self._series

    def _note_spread(self) -> None:
        self._floor = max(0.0, self._below - BALANCED)
        self._usable = max(0.05, 1 - self._floor - max(0.0, self._above - BALANCED))

    def _spread_error(
        self, known: float, soc: float, rested_v: float, cell_v: float, mean_v: float, side: int
    ) -> float:
        """How far a cell's `known` distance from the mean SOC is outside what its gap in voltage allows."""
        soc_at, gap_v = self._cell.curve.soc, side * (cell_v - mean_v)
        # A cell on the other knee drags the mean voltage away, so the cell's own voltage must show the gap too.
        sure_v = min(gap_v, side * (cell_v - rested_v)) - NOISE_V
        least = side * (soc_at(rested_v + side * max(0.0, sure_v)) - soc)
        if known < least:
            return least - known
        most = side * (soc_at(rested_v + side * (gap_v + NOISE_V)) - soc)
        return clamp(most - known, -known, 0.0)
