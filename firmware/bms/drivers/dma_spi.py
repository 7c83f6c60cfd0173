"""Reads from an RP2040's or RP2350's SPI bus by DMA, while the processor does something else."""

import rp2
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from bms.hardware import Hardware

_DATA = const(0x08)  # the register SSPDR


class Reader:
    def __init__(self, hardware: "Hardware", length: int, done: "Callable[[Any], None]") -> None:
        """Every read has this `length`. Afterwards `done` is called, as soon as no other callback is running."""
        number = hardware.config["spi"]["id"]
        data, request = hardware.port.SPIS[number] + _DATA, hardware.port.SPI_TX_DREQS[number]
        self.idle = bytearray(b"\xff")  # is sent again and again, to make the clock run
        self.tx: Any = rp2.DMA()  # the stubs lack its registers
        self.rx: Any = rp2.DMA()
        control = self.tx.pack_ctrl(size=0, inc_read=False, inc_write=False, treq_sel=request)
        self.tx.config(read=self.idle, write=data, count=length, ctrl=control)
        control = self.rx.pack_ctrl(size=0, inc_read=False, treq_sel=request + 1, irq_quiet=False)
        self.rx.config(read=data, count=length, ctrl=control)
        self.rx.irq(done)

    def start(self, into: "Any") -> None:
        self.rx.write = into
        self.rx.active(1)  # which reloads the count
        self.tx.active(1)

    def wait(self) -> None:
        while self.rx.active():
            pass
