"""Stands in for `bms.drivers.dma_spi` where there is no DMA."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Reader:
    def __init__(self, hardware: "Any", length: int, done: "Any") -> None:
        self.spi = hardware.spi()
        self.done = done
        self.timer = machine.Timer(-1)

    def start(self, into: "Any") -> None:
        self.spi.readinto(into, 0xFF)
        self.timer.init(mode=machine.Timer.ONE_SHOT, freq=100_000, callback=self.done)

    def wait(self) -> None:
        """The read is over already."""
