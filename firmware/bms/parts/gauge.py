"""Feeds the gauge with each second's charge and mean voltages, and has its state saved."""

from bms import journal
from bms.estimation.gauge import Gauge
from bms.sampling.counter import Counter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.system import System

_WORTH_SAVING_PCT = 1


class GaugeFeed:
    def __init__(self, system: "System", estimator: "Any", settings: dict, every_ms: int) -> None:
        self.system = system
        self.gauge = Gauge(settings, system.keeper.saved.get("gauge"), estimator)
        self.counter = Counter()
        self.disconnects = bool(system.config["gate"]["paths"])
        self.every_ms = every_ms
        self.started = False
        self.updates = 0
        self.saved_pct = self.gauge.soc_pct
        self.elapsed_ms = self.scans = self.low_mv = self.pack_mv = self.high_mv = 0
        system.outputs.append(self.count)
        system.add_chore("gauge", 100, self.update)

    def count(self, readings: "Readings") -> None:
        dt_ms = self.system.dt_ms
        # With the contacts open nothing flows, whatever noise and offset say.
        if not (readings.parted and self.disconnects and not readings.link_held):
            self.counter.add(readings.current_ma, dt_ms)
        self.elapsed_ms += dt_ms
        if readings.cell_min_mv is not None and not readings.cells_age_ms and not readings.open_wire:
            self.scans += 1
            self.low_mv += readings.cell_min_mv
            self.pack_mv += readings.pack_mv
            self.high_mv += readings.cell_max_mv or 0

    def update(self, dt_ms: int) -> None:
        if self.scans and (self.elapsed_ms >= self.every_ms if self.started else self.system.readings.ready):
            self._feed(self.system.readings)

    def _feed(self, readings: "Readings") -> None:
        scale = 1000 * self.scans
        moved_uas = self.counter.take_uas(self.pack_mv // self.scans)
        self.gauge.update(
            self.elapsed_ms / 1000 if self.started else 0,
            moved_uas / self.elapsed_ms / 1000,
            self.low_mv / scale,
            self.pack_mv / scale / len(self.system.cells.mv),
            self.high_mv / scale,
            25.0
            if readings.coldest_mc is None
            else (readings.coldest_mc + (readings.hottest_mc or 0)) / 2000,
        )
        self.elapsed_ms = self.scans = self.low_mv = self.pack_mv = self.high_mv = 0
        keeper = self.system.keeper
        self.started = True
        self.updates += 1
        keeper.providers["gauge"] = self.save
        self.system.journal.words[journal.SOC] = int(self.gauge.soc_pct * 1000)
        if abs(self.gauge.soc_pct - self.saved_pct) >= _WORTH_SAVING_PCT:
            keeper.worth_saving = True
            # A board that never disconnects has no end of a run at which to save.
            keeper.due = keeper.due or keeper.while_connected

    def save(self) -> dict:
        self.saved_pct = self.gauge.soc_pct
        return self.gauge.save()
