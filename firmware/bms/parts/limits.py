"""Tells the load, ten times a second, how much it may take and give, and why no more."""

from bms import journal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.limiter import Direction, WorstCell
    from bms.parts.guards import Guards
    from bms.readings import Readings
    from bms.system import System

_UNKNOWN, _EMERGENCY, _BLOCKED, _RECOVERY, _RATING = 0, 1, 2, 3, 4  # places in `bms.names.LIMIT_REASONS`


class Limits:
    def __init__(
        self,
        system: "System",
        guards: "Guards",
        worst: "WorstCell",
        discharge: "Direction",
        charge: "Direction",
        charging_ma: int,
    ) -> None:
        self.system = system
        self.control = system.control
        self.overload = guards.overload
        self.worst = worst
        self.discharge = discharge
        self.charge = charge
        self.charging_ma = charging_ma  # the most while on a charger
        self.recent = worst.recent
        system.outputs.append(self.recent.note)
        system.add_chore("limits", 90, self.update, vital=True)
        self.control.on_state.append(lambda state: self.update(0))

    def update(self, dt_ms: int) -> None:
        readings = self.system.readings
        self.discharge.start(self.overload, max(self.recent.ma), dt_ms)
        self.charge.start(self.overload, -min(self.recent.ma), dt_ms)
        if self.control.machine.state.latched:
            self._cap_both(0, _EMERGENCY)
        self._heed_the_state(readings)
        if self._is_blind(readings):
            self._cap_both(0, _UNKNOWN)
        else:
            self.worst.observe(readings, dt_ms)
            self._heed_the_cells(readings)
        words = self.system.journal.words
        words[journal.LIMITS] = self.discharge.ma
        words[journal.LIMITS + 1] = self.charge.ma

    def _is_blind(self, readings: "Readings") -> bool:
        cells = self.system.cells
        no_temperature = cells.temperatures and readings.coldest_mc is None
        return bool(cells.unheard or readings.open_wire or no_temperature or not min(self.recent.high_mv))

    def _cap_both(self, ma: int, reason: int) -> None:
        self.discharge.cap(ma, reason)
        self.charge.cap(ma, reason)

    def _heed_the_state(self, readings: "Readings") -> None:
        state = self.control.machine.state
        waits = "mains" in state.watches and self._must_wait()
        if waits or readings.discharge_held or state.name not in self.discharge.states:
            self.discharge.cap(0, _BLOCKED)
        if waits or readings.charge_held or state.name not in self.charge.states:
            self.charge.cap(0, _BLOCKED)
        if "charge" in state.watches:
            self._cap_both(self.charging_ma, _RATING)
        if readings.recovering:
            self.discharge.cap(0, _RECOVERY)
            self.charge.cap(self.control.limits["recovery_ma"], _RECOVERY)

    def _must_wait(self) -> bool:
        """The contacts are still closing, or a stop waits for the load to let go."""
        contactors, machine = self.control.contactors, self.control.machine
        if not contactors.paths or machine.state.bypass:
            return False
        closing = contactors.driven in contactors.safe or contactors.steady_ms < contactors.moving_ms
        return closing or machine.request in ("stop", "discharge")

    def _heed_the_cells(self, readings: "Any") -> None:
        discharge, charge, recent = self.discharge, self.charge, self.recent
        discharge.heed_voltage(min(recent.low_mv) - discharge.edge_mv, min(recent.ma), self.worst)
        charge.heed_voltage(charge.edge_mv - max(recent.high_mv), -max(recent.ma), self.worst)
        if readings.hottest_mc is not None:
            hottest_mc = self.worst.hottest_mc(readings.hottest_mc)
            discharge.heed_temperature(readings.coldest_mc, hottest_mc)
            charge.heed_temperature(readings.coldest_mc, hottest_mc)
