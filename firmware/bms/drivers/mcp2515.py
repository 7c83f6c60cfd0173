"""Microchip MCP2515, a classic CAN controller on SPI (datasheet DS20001801)."""

from time import sleep_us

import micropython
from micropython import const

from bms.can import controller
from bms.can.controller import EXTENDED, widen
from bms.drivers.can_timing import mcp2515_timing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
    from typing import Any as ptr8

_WRITE = const(0x02)
_READ = const(0x03)
_RESET = const(0xC0)
_LOAD_TX = const(0x40)
_REQUEST_TX = (b"\x81", b"\x82", b"\x84")
_ABORT_TX = (b"\x05\x30\x08\0", b"\x05\x40\x08\0", b"\x05\x50\x08\0")  # clear TXREQ in TXBnCTRL
_READ_RX = const(0x90)
_READ_STATUS = b"\xa0\x00\x00"
_TX_BUSY = const(0x54)  # in the status: a bit for each of the three buffers
_CANSTAT = const(0x0E)
_CANCTRL = const(0x0F)
_MASKS = const(0x20)
_CNF3 = const(0x28)
_RXB0CTRL = const(0x60)
_FILTERS = (b"\x00\x04", b"\x08\x10\x14\x18")  # those of each receive buffer, which share its mask
_MODE_NORMAL = const(0)
_MODE_CONFIG = const(4)


@micropython.viper
def _put_identifier(into: ptr8, identifier: int):  # type: ignore[no-untyped-def]  # noqa: ANN202
    """Into bytes 1 to 4, after an instruction."""
    extended = identifier >> 29
    if not extended:
        identifier <<= 18
    into[1] = identifier >> 21 & 0xFF
    into[2] = identifier >> 13 & 0xE0 | extended << 3 | identifier >> 16 & 3
    into[3] = identifier >> 8 & 0xFF
    into[4] = identifier & 0xFF


def share_out(identifiers: list) -> tuple:
    """The identifiers for each of the two receive buffers. Only the first buffer can overflow into the second.

    A buffer takes one kind only: against a standard frame, the chip holds a mask's extended bits to the data.
    """
    first = [each for each in identifiers if each & EXTENDED == identifiers[0] & EXTENDED]
    others = [each for each in identifiers if each not in first]
    return (first, others) if others else (first[:2], first[2:] or first)


class Controller(controller.Controller):
    def __init__(self, spi: "Any", select: "Any", settings: dict) -> None:
        super().__init__(spi, select, settings)
        self.timing = mcp2515_timing(settings["clock_hz"], settings["bit_rate"])
        self.header = bytearray(6)
        self.status = bytearray(3)
        self.received = bytearray(14)
        self.data = memoryview(self.received)[6:]
        self.length = 0
        self.free = 0  # the transmit buffers that are known to be empty, as their bits in the status
        self.stuck = False  # the last wait for a free buffer was in vain
        self.rolled_over = False

    def start(self) -> None:
        self._send(bytes((_RESET,)))
        sleep_us(50)  # 128 oscillator cycles

    def maintain(self) -> bool:
        mode = self._read(_CANSTAT) >> 5
        if mode == _MODE_CONFIG:
            self._configure()
            mode = self._read(_CANSTAT) >> 5
        elif mode != _MODE_NORMAL or self._read(_CNF3 + 1) != self.timing[1]:
            self.start()
            return False
        return mode == _MODE_NORMAL

    def send(self, identifier: int, data: "Any", size: int = 0) -> bool:
        free = self.free or self._find_room()
        if not free:
            return False
        self.free = free & free - 1
        slot = 0 if free & 0x04 else 1 if free & 0x10 else 2
        self.header[0] = _LOAD_TX | slot << 1
        _put_identifier(self.header, identifier | self.implied)
        self.header[5] = size or len(data)
        select = self.select
        select(0)
        self.spi.write(self.header)
        self.spi.write(data)
        select(1)
        select(0)
        self.spi.write(_REQUEST_TX[slot])
        select(1)
        return True

    def drop_unsent(self) -> None:
        for slot in range(3):
            self._send(_ABORT_TX[slot])

    def receive(self) -> int:
        full = self._ask(_READ_STATUS, self.status)[1] & 3
        if not full:
            return -1
        # Buffer 1 holds the older frame if buffer 0 was emptied and refilled meanwhile.
        second = full == 2 or (full == 3 and self.rolled_over)
        self.rolled_over = full == 3 and not second
        frame = self.received
        frame[0] = _READ_RX | second << 2
        self._ask(frame, frame)
        identifier = frame[1] << 3 | frame[2] >> 5
        remote = frame[2] & 0x10
        if frame[2] & 0x08:
            identifier = EXTENDED | identifier << 18 | (frame[2] & 3) << 16 | frame[3] << 8 | frame[4]
            remote = frame[5] & 0x40
        # A remote frame has a length but no data: the buffer still holds an older frame's.
        self.length = 0 if remote else 8 if frame[5] & 8 else frame[5] & 7
        return identifier ^ self.implied

    def _find_room(self) -> int:
        """With three buffers only, it waits up to one frame's time for one, on a bus that moves."""
        for _ in range(1 if self.stuck else 5):
            free = ~self._ask(_READ_STATUS, self.status)[1] & _TX_BUSY
            if free or self.stuck:
                break
            sleep_us(40_000_000 // self.settings["bit_rate"])  # a quarter of the longest frame
        self.stuck = not free
        return free

    def _configure(self) -> None:
        self._send(bytes((_WRITE, _CNF3)) + self.timing)
        # The filters cannot be switched off. Few buses have the last extended identifier.
        for buffer, wanted in enumerate(share_out(self.wanted or [EXTENDED | EXTENDED - 1])):
            mask, identifiers = widen(wanted, self.mask, len(_FILTERS[buffer]))
            self._set_identifier(
                _MASKS + 4 * buffer, mask | EXTENDED if wanted[0] & EXTENDED else mask & 0x7FF
            )
            for at, register in enumerate(_FILTERS[buffer]):
                self._set_identifier(register, identifiers[at % len(identifiers)])
        self._send(bytes((_WRITE, _RXB0CTRL, 0x04)))  # a second frame rolls over into buffer 1
        self._send(bytes((_WRITE, _CANCTRL, _MODE_NORMAL << 5)))

    def _set_identifier(self, register: int, identifier: int) -> None:
        block = bytearray((register, 0, 0, 0, 0))
        _put_identifier(block, identifier)
        self._send(bytes((_WRITE,)) + block)

    def _read(self, register: int) -> int:
        data = self.status
        data[0] = _READ
        data[1] = register
        return self._ask(data, data)[2]
