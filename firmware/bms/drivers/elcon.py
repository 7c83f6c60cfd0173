"""An Elcon or TC charger on a CAN bus of its own, behind an MCP2515."""

from bms.can.dispatcher import Dispatcher
from bms.can.elcon import COMMAND, STATUS, Elcon  # noqa: F401
from bms.drivers.mcp2515 import Controller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.hardware import Hardware
    from bms.readings import Readings


class Charger(Elcon):
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        super().__init__()
        self.bus = Dispatcher(Controller(hardware.spi(), hardware.output(settings["cs"], 1), settings))
        self.bus.add(self)

    def drive(self, order: "Any", readings: "Readings", dt_ms: int) -> None:
        Elcon.drive(self, order, readings, dt_ms)
        self.bus.receive(dt_ms)
        if self.due:
            self.bus.controller.drop_unsent()  # an old command must not arrive when the bus returns
            self.bus.send(self.sent_ms)
