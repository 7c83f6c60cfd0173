"""The pack's gauge: one estimator on the mean cell, and what follows from it for the whole pack."""

from bms.estimation.base import stored
from bms.estimation.curve import Curve, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

GLIDE_PER_S = 0.001  # a correction reaches the shown SOC at a tenth of a point a second
_FORMAT = 1
_LONG_STEP_S = 1.5
_CHORE_EVERY = 6
_BALANCED = 0.015  # this much SOC either side of the mean is a balanced pack

# The times to empty and to full expect the load to go on as it has in this run, over about the last _RUN_S.
_RUN_S = 1200.0
_IDLE_C = 0.005
# A load that stays within this share for this long ends the run, and is the new forecast.
_STEADY = 0.1
_STEADY_S = 120.0
_PAUSE_S = 360.0  # so does a rest of this long
_FORESIGHT = 300  # no time to empty is given that is more than this many times the discharge so far
_PEAK_S = 40.0  # early in a run, its hardest pull counts as if held for this long
_SAG_S = 3600.0  # the run's hardest pull is forgotten over this long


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
        if not isinstance(saved, dict) or saved.get("format", _FORMAT) != _FORMAT:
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
        self._mean_a = self._behind = self._charge_as = self._seconds = 0.0
        self._run_s = self._drawing_s = self._steady_s = self._steady_a = self._sag_v = self._peak_a = 0.0
        self._cutoff_v = settings["cutoff_v"]
        self._bearable = Curve(settings["bearable"])
        self._lowest_v = 1e3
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
        if low_v < self._lowest_v:
            self._lowest_v = low_v
        if current_a > self._peak_a:
            self._peak_a = current_a
        self.reading = cell_a, low_v, mean_v, high_v, temperature_c

        # To keep it short, a step of a second does one slice of the estimator's work or one chore.
        long = first or dt_s > _LONG_STEP_S
        if long:
            slices = dt_s
            while slices > 0 and cell.work():
                slices -= 1
        else:
            self._turn = turn = (self._turn + 1) % _CHORE_EVERY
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
        floor = max(0.0, below - _BALANCED)
        self.set_window(floor, 1 - floor - max(0.0, above - _BALANCED))

    def save(self) -> dict:
        """What to hand back as `saved` after a reboot."""
        saved = self.cell.save()
        saved["format"] = _FORMAT
        saved["uncertainty_pct"] = round(100 * self.cell.uncertainty, 2)
        if self._started:
            saved["voltage_v"] = round(self.reading[2], 3)
        # As `set_spread` takes them.
        saved["below_pct"] = round(100 * (self._floor + _BALANCED), 2)
        saved["above_pct"] = round(100 * (1 - self._floor - self._usable + _BALANCED), 2)
        return saved

    def _each_chore(self) -> "Iterator[bool]":
        """The slow figures, in turn and for ever. Yields true at the end of each round."""
        while True:
            self._note_capacity()
            seconds = self._seconds
            if seconds:
                self._note_load(seconds)
            yield False
            self._note_sag()
            yield False
            self._note_times()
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

    def _note_load(self, seconds: float) -> None:
        """Follow the run's mean current."""
        current_a, idle_a = self._charge_as / seconds, _IDLE_C * self.capacity_ah
        ended = self._steady_s > (_STEADY_S if abs(self._steady_a) > idle_a else _PAUSE_S)
        if ended:
            self._peak_a = 0.0
        if ended or abs(self._mean_a) < idle_a:
            # A new run may have begun within these seconds, so its mean starts with the next ones.
            self._mean_a, self._run_s, self._sag_v = current_a, 0.0, 0.0
        else:
            self._run_s = min(_RUN_S, self._run_s) + seconds
            self._mean_a += (current_a - self._mean_a) * seconds / self._run_s
            self._sag_v *= max(0.0, 1 - seconds / _SAG_S)
        self._drawing_s = self._drawing_s + seconds if self._mean_a > idle_a else 0.0
        self._steady_s += seconds
        if abs(current_a - self._steady_a) > _STEADY * abs(current_a) + idle_a:
            self._steady_a, self._steady_s = current_a, 0.0
        self._charge_as = self._seconds = 0.0

    def _note_sag(self) -> None:
        """Remember the hardest pull of the run, on the scale of the `bearable` curve."""
        soc = self.cell.soc
        rested_v = self.cell.curve.voltage_v(soc)
        share = (rested_v - self._lowest_v) / max(0.01, rested_v - self._cutoff_v)
        if share < 1.5:  # far below the cut-off is a glitch
            self._sag_v = max(self._sag_v, share * self._bearable.voltage_v(soc))
        self._lowest_v = 1e3

    def _note_times(self) -> None:
        # Under this load, a cell reaches its cut-off with charge still inside.
        end = self._bearable.soc(self._sag_v)
        left = clamp((self.cell.soc - end) / self._usable, 0.0, self._shown)
        mean_a, idle_a = self._mean_a, _IDLE_C * self.capacity_ah
        # Stops and braking can cancel a young run's few pulls.
        expected_a = max(mean_a, self._peak_a * _PEAK_S / (4 * _PEAK_S + self._run_s))
        left_as = self._usable_as * left
        known = mean_a > idle_a and left_as <= expected_a * self._drawing_s * _FORESIGHT
        self.time_to_empty_s = left_as / expected_a if known else None
        self.time_to_full_s = self._usable_as * (self._shown - 1) / mean_a if mean_a < -idle_a else None

    def _note_energy(self) -> None:
        # Two-point Gauss quadrature of the voltage over the charge that is left.
        voltage_v, floor, left = self.cell.curve.voltage_v, self._floor, self._shown * self._usable
        mean_v = (voltage_v(floor + 0.211 * left) + voltage_v(floor + 0.789 * left)) / 2
        self._full_wh = self._usable * self.capacity_ah * mean_v * self._series
