"""An Elcon or TC charger, on a CAN bus of its own. Without a command for 5 s, it stops by itself."""

import struct

from bms.drivers.mcp2515 import Controller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.hardware import Hardware
    from bms.readings import Readings

COMMAND, STATUS = 0x1806_E5F4, 0x18FF_50E5
_EVERY_MS = 500
_FAILURES = 0x07  # hardware, temperature, input voltage. The other two bits clear by themselves.


class Charger:
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        self.can = Controller(hardware.spi(), hardware.output(settings["cs"], 1), settings)
        self.can.start()
        self.age_ms = self.current_ma = 0
        self.failed = self.on = False
        self.sent_ms = _EVERY_MS

    def drive(self, order: "Any", readings: "Readings", dt_ms: int) -> None:
        can = self.can
        self.age_ms += dt_ms
        self.sent_ms += dt_ms
        if can.receive() == STATUS and can.length >= 5:
            _, tenths, flags = struct.unpack_from(">HHB", can.data)
            self.age_ms, self.current_ma, self.failed = 0, 100 * (tenths & 0x7FFF), bool(flags & _FAILURES)
        if (self.sent_ms >= _EVERY_MS or self.on != bool(order)) and can.maintain():
            self.sent_ms, self.on = 0, bool(order)
            can.drop_unsent()  # an old command must not arrive when the bus returns
            values = (order.mv // 100, order.ma // 100, 0) if order else (0, 0, 1)
            can.send(COMMAND, struct.pack(">HHB", *values) + bytes(3))
