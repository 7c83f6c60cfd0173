"""An Elcon or TC charger. Without a command for 5 s, it stops by itself."""

from micropython import const

from bms.can.controller import EXTENDED
from bms.can.dispatcher import Protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.can.controller import Controller
    from bms.readings import Readings

COMMAND = const(0x1806_E5F4)
STATUS = const(0x18FF_50E5)
_EVERY_MS = const(500)
_FAILURES = const(0x07)  # hardware, temperature, input voltage. The other two bits clear by themselves.


class Elcon(Protocol):
    """A charger's driver, as `bms.parts.charging` describes it. It sends only while it is driven."""

    wanted = (EXTENDED | STATUS,)
    sends = True

    def __init__(self) -> None:
        self.age_ms = self.current_ma = 0
        self.failed = self.on = self.due = False
        self.sent_ms = _EVERY_MS
        self.command = bytearray(8)

    def drive(self, order: "Any", readings: "Readings", dt_ms: int) -> None:
        self.age_ms += dt_ms
        self.sent_ms += dt_ms
        if self.due or self.sent_ms >= _EVERY_MS or self.on != bool(order):
            self.due, self.on = True, bool(order)
            self._put(0, order.mv // 100 if order else 0)
            self._put(2, order.ma // 100 if order else 0)
            self.command[4] = 0 if order else 1

    def receive(self, identifier: int, data: "Any", length: int) -> None:
        if length >= 5:
            self.age_ms = 0
            self.current_ma = 100 * ((data[2] & 0x7F) << 8 | data[3])
            self.failed = bool(data[4] & _FAILURES)

    def send(self, controller: "Controller", dt_ms: int) -> bool:
        if self.due and controller.send(EXTENDED | COMMAND, self.command):
            self.due, self.sent_ms = False, 0
        return not self.due

    def _put(self, at: int, tenths: int) -> None:
        self.command[at] = tenths >> 8
        self.command[at + 1] = tenths & 0xFF
