"""Loads the charging part when a charge is asked for, and gives its heap back afterwards."""

from bms import stored
from bms.heap import unload
from bms.system import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.system import System

_KEEP_MS = 4000


class OnDemand:
    def __init__(self, system: "System", settings: dict) -> None:
        self.system = system
        self.settings = settings["charging"]
        self.part: Any = None
        self.left_ms = 0
        self.hook = self._observe
        system.hardware.output(self.settings["cs"], 1)  # the SPI bus is shared
        system.control.requests.handlers["charge"] = self._asked
        system.control.on_state.append(lambda state: self.part and self.part.entered(state))
        if system.readings.armed or "charger" in [fault.code for fault in system.keeper.faults_saved]:
            # The restart may have cut a charge short, and the charger must hear "stop".
            self._load()
            self._keep()

    def status(self) -> dict:
        return self.part.status() if self.part else {"active": False, "plugged": None}

    def _asked(self) -> None:
        self._keep()
        self.system.control.requests.queue("charge")

    def _keep(self) -> None:
        self.left_ms = _KEEP_MS
        if self.hook not in self.system.control.observers:
            self.system.control.observers.append(self.hook)

    def _load(self) -> None:
        self.part = load("parts.charging").Charging(self.system, self.settings)

    def _observe(self, readings: "Readings", dt_ms: int) -> None:
        """It runs before the state machine sees the request, so no charge starts without the part."""
        control = self.system.control
        self.left_ms -= dt_ms
        if not (self.part or control.machine.state.armed or control.machine.state.latched):
            if stored.in_use:
                control.requests.hold()
            else:
                self.system.write_flash(self._load)  # a planned pause, with the pack disconnected
        if self.part:
            self.part.observe(readings, dt_ms)
            if self.part.busy():
                self.left_ms = _KEEP_MS
        if self.left_ms < 0:
            control.observers.remove(self.hook)
            self.part = None
            unload("parts.charging", "drivers.elcon", "drivers.mcp2515", "charging.cccv", "charging.pi")


attach = OnDemand
