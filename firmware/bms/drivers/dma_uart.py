"""An RP2040 or RP2350 UART that receives by DMA, with the calls of `machine.UART` that the cell monitors use.

`machine.UART` takes an interrupt and reads the clock for every few bytes: 2 ms for one scan of 192 cells.
The buffer here is not a ring. It starts again whenever it has been read to its end. A driver can also call `rewind`
before it asks for a reply, and then read that reply where it is, in `buffer`.
"""

import machine
import rp2
from machine import Pin, mem32
from micropython import const

from bms import ports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# RP2040 datasheet 4.2.8.
_INTERRUPT_MASK_CLEAR = const(0x3038)
_RX_INTERRUPTS = const(0x50)
_DMA_CONTROL = const(0x48)
_RX_DMA = const(1)


class Uart:
    def __init__(self, port: dict, rx_bytes: int) -> None:
        chip = ports.this_chip()
        self.port = port
        self.base = chip.UARTS[port["id"]]
        self.size = rx_bytes
        self.buffer = memoryview(bytearray(rx_bytes))
        self.taken = 0
        self.dma: Any = rp2.DMA()  # the stubs lack its registers
        control = self.dma.pack_ctrl(size=0, inc_read=False, treq_sel=chip.UART_RX_DREQS[port["id"]])
        self.dma.config(read=self.base, count=rx_bytes, ctrl=control)

    def open(self, baud: int) -> "Uart":
        port, base = self.port, self.base
        uart = machine.UART(port["id"], baud, tx=Pin(port["tx"]), rx=Pin(port["rx"]), rxbuf=32)
        self.write, self.flush = uart.write, uart.flush
        mem32[base + _INTERRUPT_MASK_CLEAR] = _RX_INTERRUPTS
        mem32[base + _DMA_CONTROL] = _RX_DMA
        self.rewind()
        return self

    def any(self) -> int:
        return self.size - self.dma.count - self.taken

    def readinto(self, into: bytearray, length: int) -> int:
        """`length` is at most what `any` has said."""
        start = self.taken
        self.taken = end = start + length
        into[:length] = self.buffer[start:end]
        if self.dma.count + end == self.size:
            self.rewind()
        return length

    def read(self, length: int) -> bytearray:
        data = bytearray(length)
        self.readinto(data, length)
        return data

    def rewind(self) -> None:
        """Drop all that has come. A byte that arrives just now is lost, and the frame's CRC will say so."""
        dma = self.dma
        dma.active(0)
        self.taken = 0
        dma.write = self.buffer
        dma.active(1)  # which reloads the count
