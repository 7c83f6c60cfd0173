"""The vehicle's CAN bus: commands in, as part of the control step; telemetry out, as a chore."""

from bms.gate.causes import OPERATOR, VCU_EMERGENCY
from bms.telemetry.commands import Commands
from bms.telemetry.sender import Sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.safety.machine import State
    from bms.system import System


class Can:
    def __init__(self, system: "System", controller: "Any", settings: dict) -> None:
        hardware = system.hardware
        select = hardware.output(settings["cs"], 1)
        self.controller = controller(hardware.spi(), select, settings)
        self.commands = Commands(self.controller, settings, system.control.requests)
        self.sender = Sender(system, self.controller, settings)
        self.started = False
        self.checked_ms = 0
        self.gate = system.gate
        system.control.sources.insert(0, self.read)
        system.before_collection.append(lambda: self._is_connected() and self.read(system.readings, 0))
        system.control.on_state.append(self.entered)
        # Every other step is enough for CAN FD's few frames. Classic CAN's would not fit the controller.
        system.add_chore("telemetry", 30 if settings["fd"] else 0, self.send)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        """An emergency trips the gate at once: the rest of the step, or a garbage collection, would delay it."""
        self.commands.read(readings, dt_ms)
        asked = self.commands.requests.emergency
        if (asked or readings.vcu_emergency) and self._is_connected():
            self.gate.trip(OPERATOR if asked == "operator" else VCU_EMERGENCY)
        return True

    def _is_connected(self) -> bool:
        return self.gate.wanted not in self.gate.safe

    def entered(self, state: "State") -> None:
        self.sender.urgent = True

    def send(self, dt_ms: int) -> None:
        if not self.started:
            self.controller.start()
            self.started = True
        self.checked_ms += dt_ms
        commands = self.commands
        if self.checked_ms >= 100 or not commands.online:
            self.checked_ms = 0
            commands.online = self.controller.maintain()
        if commands.online:
            self.sender.run(dt_ms)
