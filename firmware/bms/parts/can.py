"""The vehicle's CAN bus: commands in, as part of the control step; telemetry out, as a chore."""

from bms.system import load
from bms.telemetry.commands import Commands
from bms.telemetry.sender import Sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.safety.machine import State
    from bms.system import System


class Can:
    def __init__(self, system: "System", settings: dict) -> None:
        hardware = system.hardware
        select = hardware.output(settings["cs"], 1)
        self.controller = load(settings["driver"]).Controller(hardware.spi(), select, settings)
        self.commands = Commands(self.controller, settings, system.control.requests)
        self.sender = Sender(system, self.controller, settings)
        self.started = False
        self.checked_ms = 0
        system.control.sources.append(self.commands.read)
        system.control.on_state.append(self.entered)
        # Every other step is enough for CAN FD's few frames. Classic CAN's would not fit the controller.
        system.add_chore("telemetry", 30 if settings["fd"] else 0, self.send)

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


attach = Can
