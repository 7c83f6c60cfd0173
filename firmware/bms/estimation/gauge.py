"""The pack's gauge: one estimator on the mean cell, and what follows from it for the whole pack."""

from bms.estimation.counting import stored
from bms.estimation.curve import clamp

FORMAT = 1
GLIDE_PER_S = 0.001  # a correction reaches the shown SOC at a tenth of a point a second
AVERAGE_S = 60.0  # the times to empty and to full use the current of about the last minute
IDLE_C = 0.005
DERATE_C = 5.0  # allowed current falls to nothing over the last degrees before a limit
RESISTANCE_MARGIN = 1.25
SPREAD_S = 120.0
NOISE_V = 0.004  # a cell this near the mean may differ by measurement error alone
BALANCED = 0.015  # and this much SOC either side of the mean is a balanced pack


class Gauge:
    """Call `update` about once a second, and first with `dt_s` = 0. Current is positive in discharge."""

    def __init__(self, settings: dict, saved: "dict | None" = None) -> None:
        if not isinstance(saved, dict) or saved.get("format", FORMAT) != FORMAT:
            saved = {}
        module = __import__("bms.estimation." + settings["estimator"], None, None, ("Estimator",))
        self._cell = cell = module.Estimator(settings, saved)
        self._series = settings["series"]
        self._parallel = settings["parallel"]
        self._limits = settings["limits"]
        self._started = self._upper = False
        self._turn = 0
        self._mean_a = self._behind = self._round_s = 0.0
        self._below = stored(saved, "below_pct", 0, 100, 0.0) / 100
        self._above = stored(saved, "above_pct", 0, 100, 0.0) / 100
        self._shown = self._pack_soc()
        self.soc_pct = 100.0 * self._shown
        self.charge_limit_a = self.discharge_limit_a = 0.0
        self.time_to_empty_s: float | None = None
        self.time_to_full_s: float | None = None
        self._report()
        self._report_energy()

    def update(
        self, dt_s: float, current_a: float, low_v: float, mean_v: float, high_v: float, temperature_c: float
    ) -> None:
        cell = self._cell
        cell_a = current_a / self._parallel
        first = not self._started
        if first:
            self._started = True
            cell.start(cell_a, mean_v, temperature_c)
            self._shown = self._pack_soc()
        if dt_s > 0:
            cell.step(dt_s, cell_a, mean_v, temperature_c)
            self._mean_a += (current_a - self._mean_a) * dt_s / (AVERAGE_S + dt_s)
            self._round_s += dt_s
        cell.see_extremes(low_v, high_v)
        self._show(dt_s, cell_a)
        self._limit(cell_a, low_v, high_v, temperature_c)

        # The slow figures take turns, to keep each step short.
        self._turn = turn = (self._turn + 1) % 3
        every = first or dt_s > 3
        if every or turn == 0:
            self._report()
        if every or turn == 1:
            self._report_energy()
        if (every or turn == 2) and cell.refined:
            self._watch_spread(cell_a, mean_v - low_v, high_v - mean_v)

    def save(self) -> dict:
        """What to hand back as `saved` after a reboot."""
        saved = self._cell.save()
        saved["format"] = FORMAT
        saved["uncertainty_pct"] = round(100 * self._cell.uncertainty, 2)
        if self._cell.refined:
            saved["below_pct"] = round(100 * self._below, 2)
            saved["above_pct"] = round(100 * self._above, 2)
        return saved

    def _pack_soc(self) -> float:
        """The pack is empty when its lowest cell is, and full when its highest is."""
        soc = self._cell.shown()
        if self._below > BALANCED or self._above > BALANCED:
            soc = (soc - max(0.0, self._below - BALANCED)) / self._usable()
        return clamp(soc, 0.0, 1.0)

    def _show(self, dt_s: float, cell_a: float) -> None:
        cell = self._cell
        soc = self._pack_soc()
        if cell.refined:
            counted = self._shown - cell_a * dt_s / (3600 * cell.capacity_ah)
            glide = GLIDE_PER_S * dt_s
            shown = clamp(clamp(soc, counted - glide, counted + glide), 0.0, 1.0)
            self._behind = abs(shown - soc)
            soc = shown
        self._shown = soc
        self.soc_pct = 100 * soc

    def _limit(self, cell_a: float, low_v: float, high_v: float, temperature_c: float) -> None:
        """The currents that keep the extreme cells inside their voltage limits, and within the ratings."""
        min_v, max_v, discharge_a, charge_a, coldest, hottest, charge_coldest, charge_hottest = self._limits
        ohm = self._cell.resistance_ohm
        drop_v = cell_a * ohm
        siemens = self._parallel / (ohm * RESISTANCE_MARGIN)
        share = clamp(min(temperature_c - coldest, hottest - temperature_c) / DERATE_C, 0.0, 1.0)
        self.discharge_limit_a = clamp((low_v + drop_v - min_v) * siemens, 0.0, discharge_a * share)
        share = clamp(
            min(temperature_c - charge_coldest, charge_hottest - temperature_c) / DERATE_C, 0.0, share
        )
        self.charge_limit_a = clamp((max_v - high_v - drop_v) * siemens, 0.0, charge_a * share)

    def _report(self) -> None:
        cell = self._cell
        self.uncertainty_pct = 100 * (cell.uncertainty + self._behind)
        self.capacity_ah = cell.capacity_ah * self._parallel
        self.soh_pct = 100 * cell.capacity_ah / cell.rated_ah
        self.resistance_ohm = cell.resistance_ohm * self._series / self._parallel
        mean_a, idle_a = self._mean_a, IDLE_C * self.capacity_ah
        usable_as = 3600 * self.capacity_ah * self._usable()
        self.time_to_empty_s = usable_as * self._shown / mean_a if mean_a > idle_a else None
        self.time_to_full_s = usable_as * (self._shown - 1) / mean_a if mean_a < -idle_a else None

    def _report_energy(self) -> None:
        left = self._shown * self._usable()
        # Two-point Gauss quadrature of the voltage over the charge that is left.
        curve, floor = self._cell.curve, max(0.0, self._below - BALANCED)
        mean_v = (curve.voltage_v(floor + 0.211 * left) + curve.voltage_v(floor + 0.789 * left)) / 2
        self.energy_wh = left * self.capacity_ah * mean_v * self._series

    def _usable(self) -> float:
        return max(0.05, 1 - max(0.0, self._below - BALANCED) - max(0.0, self._above - BALANCED))

    def _watch_spread(self, cell_a: float, below_v: float, above_v: float) -> None:
        """Learn how far the extreme cells are from the mean. Under load the gap shows resistance instead."""
        dt_s, self._round_s = self._round_s, 0.0
        cell = self._cell
        if abs(cell_a) * cell.resistance_ohm > 0.03 or not (below_v or above_v or self._below or self._above):
            return
        gain = dt_s / (SPREAD_S + dt_s)
        # One side a turn: each costs three searches of the curve.
        self._upper = not self._upper
        if self._upper:
            self._above += gain * self._spread_error(self._above, above_v, 1)
        else:
            self._below += gain * self._spread_error(self._below, below_v, -1)

    def _spread_error(self, known: float, gap_v: float, side: int) -> float:
        """How far `known` is outside the range of spreads that the gap in voltage allows."""
        curve, soc = self._cell.curve, clamp(self._cell.soc, 0.0, 1.0)
        rested_v = curve.voltage_v(soc)
        least = side * (curve.soc(rested_v + side * max(0.0, gap_v - NOISE_V)) - soc)
        if known < least:
            return least - known
        return min(0.0, side * (curve.soc(rested_v + side * (gap_v + NOISE_V)) - soc) - known)
