"""Puts a driver with only `accept` and `extended` in its settings, and no `listen`, under a dispatcher."""

from bms.can.controller import EXTENDED, Controller, widen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class OneFilter(Controller):
    """Such a driver has one filter, and one kind of identifier."""

    def __init__(self, driver: "Any", spi: "Any", select: "Any", settings: dict) -> None:
        super().__init__(spi, select, settings)
        self.driver = driver

    def listen(self, identifiers: list) -> None:
        self.implied = identifiers[0] & EXTENDED
        if any(identifier & EXTENDED != self.implied for identifier in identifiers):
            raise ValueError("this CAN driver cannot mix 11-bit and 29-bit identifiers")
        mask, found = widen(identifiers, EXTENDED - 1 if self.implied else 0x7FF, 1)
        settings = dict(self.settings, accept=(found[0] ^ self.implied, mask), extended=bool(self.implied))
        self.chip = self.driver(self.spi, self.select, settings)

    def start(self) -> None:
        self.chip.start()

    def maintain(self) -> bool:
        return self.chip.maintain()

    def send(self, identifier: int, data: "Any", size: int = 0) -> bool:
        return self.chip.send(identifier ^ self.implied, data, size)

    def drop_unsent(self) -> None:
        self.chip.drop_unsent()

    def receive(self) -> int:
        identifier = self.chip.receive()
        self.data, self.length = self.chip.data, self.chip.length
        return identifier if identifier < 0 else identifier | self.implied
