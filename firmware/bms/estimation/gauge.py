"""The pack's gauge: one estimator on the mean cell, and what follows from it for the whole pack."""

from bms.estimation.base import stored
from bms.estimation.curve import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

FORMAT = 1
GLIDE_PER_S = 0.001  # a correction reaches the shown SOC at a tenth of a point a second
AVERAGE_S = 60.0  # the times to empty and to full use the current of about the last minute
IDLE_C = 0.005
LONG_STEP_S = 1.5
CHORE_EVERY = 6
BALANCED = 0.015  # this much SOC either side of the mean is a balanced pack


def _module(name: str) -> "Any":
    return __import__("bms.estimation." + name, None, None, ("*",))


class Gauge:
    """Call `update` about once a second, and first with `dt_s` = 0. Current is positive in discharge.

    `cell` is the estimator of the mean cell.
    """

    # Kept up to date by `extremes`, where there is one.
    charge_limit_a: float
    discharge_limit_a: float

    def __init__(self, settings: dict, saved: "dict | None" = None, estimator: "Any" = None) -> None:
        """Without the `estimator`'s class it stands alone: it loads the one that the settings name, and `extremes`."""
        if not isinstance(saved, dict) or saved.get("format", FORMAT) != FORMAT:
            saved = {}
        self.extremes: Any = None
        if not estimator:
            estimator = _module(settings["estimator"]).Estimator
            self.extremes = _module("extremes").Extremes(self, settings, saved)
        self.cell = estimator(settings, saved)
        self._series = settings["series"]
        self._parallel = settings["parallel"]
        self._started = False
        self._turn = 0
        self._mean_a = self._behind = self._charge_as = self._seconds = self._averaged_s = 0.0
        self._chores = self._each_chore()
        self.set_spread(
            stored(saved, "below_pct", 0, 100, 0.0) / 100, stored(saved, "above_pct", 0, 100, 0.0) / 100
        )
        self._shown = clamp((self.cell.shown() - self._floor) / self._usable, 0.0, 1.0)
        self._note_capacity()
        self._note_energy()
        self.soc_pct = 100 * self._shown
        self.energy_wh = self._shown * self._full_wh
        self.time_to_empty_s: float | None = None
        self.time_to_full_s: float | None = None

    def update(
        self, dt_s: float, current_a: float, low_v: float, mean_v: float, high_v: float, temperature_c: float
    ) -> None:
        cell = self.cell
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
        self.reading = cell_a, low_v, mean_v, high_v, temperature_c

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
        if self.extremes:
            self.extremes.note_limits()

    def set_window(self, floor: float, usable: float) -> None:
        """The pack is empty when the mean cell's SOC (0 to 1) is `floor`, and full when it is `usable` higher."""
        self._floor, self._usable = floor, max(0.05, usable)

    def restart(self, trusts_soc: bool) -> None:
        """Cells were swapped: the next update jumps to the new SOC. Unless trusted, that is read from the voltage."""
        self._started = False
        self.cell.remembered = trusts_soc

    def set_spread(self, below: float, above: float) -> None:
        """Set the window from how far the lowest cell's SOC is below the mean, and the highest cell's above."""
        floor = max(0.0, below - BALANCED)
        self.set_window(floor, 1 - floor - max(0.0, above - BALANCED))

    def save(self) -> dict:
        """What to hand back as `saved` after a reboot."""
        saved = self.cell.save()
        saved["format"] = FORMAT
        saved["uncertainty_pct"] = round(100 * self.cell.uncertainty, 2)
        if self._started:
            saved["voltage_v"] = round(self.reading[2], 3)
        # As `set_spread` takes them.
        saved["below_pct"] = round(100 * (self._floor + BALANCED), 2)
        saved["above_pct"] = round(100 * (1 - self._floor - self._usable + BALANCED), 2)
        return saved

    def _each_chore(self) -> "Iterator[bool]":
        """The slow figures, in turn and for ever. Yields true at the end of each round."""
        while True:
            self._note_capacity()
            seconds = self._note_times()
            yield False
            self._note_energy()
            if self.extremes:
                yield from self.extremes.chores(seconds)
            yield True

    def _note_capacity(self) -> None:
        cell = self.cell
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
        voltage_v, floor, left = self.cell.curve.voltage_v, self._floor, self._shown * self._usable
        mean_v = (voltage_v(floor + 0.211 * left) + voltage_v(floor + 0.789 * left)) / 2
        self._full_wh = self._usable * self.capacity_ah * mean_v * self._series
