"""Microchip MCP2518FD, a CAN FD controller on SPI (datasheet DS20006027). It also speaks classic CAN."""

import struct

import micropython
from micropython import const

from bms.can import controller
from bms.can.controller import EXTENDED, widen
from bms.drivers.can_timing import mcp2518fd_timing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
    from typing import Any as ptr8

_WRITE = const(0x2000)
_READ = const(0x3000)
_CON = const(0x000)
_NOMINAL_TIMING = const(0x004)
_DATA_TIMING = const(0x008)
_DELAY = const(0x00C)
_TX_FIFO = const(0x05C)  # FIFOs 1 and 2: control, then status, then address
_RX_FIFO = const(0x068)
_FILTER_CONTROL = const(0x1D0)
_FILTER = const(0x1F0)
_MASK = const(0x1F4)
_RAM = const(0x400)
_MODE_FD = const(0)
_MODE_CONFIG = const(4)
_MODE_CLASSIC = const(6)
_FILTERS = const(32)
# A frame's flags.
_IDE = const(0x10)  # it has a 29-bit identifier
_REMOTE = const(0x20)
_BIT_RATE_SWITCH = const(0x40)
_FD = const(0x80)
# A FIFO's status.
_SOME = const(0x01)  # room to send, or frames received
_ALL = const(0x04)
_LENGTHS = bytes((0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64))
_RX_DEPTH = const(16)

_READ_MODE = struct.pack(">H6x", _READ | _CON)
_READ_TX = struct.pack(">H6x", _READ | _TX_FIFO + 4)
_READ_RX = struct.pack(">H6x", _READ | _RX_FIFO + 4)
_PUSH = struct.pack(">HB", _WRITE | _TX_FIFO + 1, 0x03)  # UINC and TXREQ
_ABORT = struct.pack(">HB", _WRITE | _TX_FIFO + 1, 0x00)
_EMPTY = struct.pack(">HB", _WRITE | _TX_FIFO + 1, 0x04)  # FRESET
_POP = struct.pack(">HB", _WRITE | _RX_FIFO + 1, 0x01)


def identifier_word(identifier: int, extended: "bool | int") -> int:
    return identifier >> 18 & 0x7FF | (identifier & 0x3FFFF) << 11 if extended else identifier & 0x7FF


@micropython.viper
def _put_header(header: ptr8, at: int, identifier: int, size: int, flags: int):  # type: ignore[no-untyped-def]  # noqa: ANN202
    """The instruction that writes a frame to this place in the RAM, and all of the frame but its data."""
    header[0] = (_WRITE + _RAM + at) >> 8
    header[1] = at & 0xFF
    if identifier >> 29:
        identifier = identifier >> 18 & 0x7FF | (identifier & 0x3FFFF) << 11
        flags |= _IDE
    for byte in range(2, 6):
        header[byte] = identifier & 0xFF
        identifier >>= 8
    if size > 8:  # its place in _LENGTHS
        size = 11 + (size >> 4) if size > 24 else 6 + (size >> 2)
    header[6] = flags | size


class Controller(controller.Controller):
    """`settings` also has `data_bit_rate`, which is 0 for classic CAN."""

    def __init__(self, spi: "Any", select: "Any", settings: dict) -> None:
        super().__init__(spi, select, settings)
        fd = settings["data_bit_rate"]
        self.flags = _FD | _BIT_RATE_SWITCH if fd else 0
        # The transmit FIFO is a ring at the start of the RAM.
        self.slots, self.slot_size = (16, 8 + 64) if fd else (32, 8 + 8)
        self.slot = 0  # the next to fill
        self.room = 0  # the slots that are known to be free
        self.dropping = False
        self.header = bytearray(10)
        self.status = bytearray(8)
        self.received = bytearray(18)
        self.data = memoryview(self.received)[10:]
        self.length = 0

    def start(self) -> None:
        self._send(struct.pack(">HB", _WRITE | _CON + 3, 0x08 | _MODE_CONFIG))
        self._send(b"\x00\x00")

    def maintain(self) -> bool:
        self.room = 0  # so that a miscount cannot last
        wanted = _MODE_FD if self.flags else _MODE_CLASSIC
        mode = self._ask(_READ_MODE, self.status)[4] >> 5
        if mode == _MODE_CONFIG:
            self._configure(wanted)
            mode = self._ask(_READ_MODE, self.status)[4] >> 5
        elif mode != wanted or not self.status[2] & 0x20:  # a missing chip reads as zeros
            self.start()
            return False
        return mode == wanted

    def send(self, identifier: int, data: "Any", size: int = 0) -> bool:
        if not self.room and not self._find_room():
            return False
        identifier |= self.implied
        size = size or len(data)
        _put_header(self.header, self.slot * self.slot_size, identifier, size, self.flags)
        self.slot = (self.slot + 1) % self.slots
        self.room -= 1
        select = self.select
        select(0)
        self.spi.write(self.header)
        self.spi.write(data)
        select(1)
        select(0)
        self.spi.write(_PUSH)
        select(1)
        return True

    def drop_unsent(self) -> None:
        """The next `send` empties the FIFO, once no frame of it is on the wire."""
        self._send(_ABORT)
        self.dropping, self.room = True, 0

    def receive(self) -> int:
        status = self.status  # as in `_ask`, whose call would cost time in every step
        self.select(0)
        self.spi.write_readinto(_READ_RX, status)
        self.select(1)
        if not status[2] & _SOME:
            return -1
        frame = self.received
        frame[0] = (_READ + _RAM >> 8) + (status[7] & 7)
        frame[1] = status[6]
        self._ask(frame, frame)
        self._send(_POP)
        # A remote frame has a length but no data: the RAM still holds an older frame's.
        self.length = 0 if frame[6] & _REMOTE else _LENGTHS[frame[6] & 15]
        identifier = frame[2] | (frame[3] & 7) << 8
        if frame[6] & _IDE:
            identifier = EXTENDED | identifier << 18 | frame[3] >> 3 | frame[4] << 5 | (frame[5] & 0x1F) << 13
        return identifier ^ self.implied

    def _find_room(self) -> int:
        if self.dropping:
            self.dropping = False
            self._send(_EMPTY)
        status = self._ask(_READ_TX, self.status)
        self.slot = (status[6] | (status[7] & 7) << 8) // self.slot_size
        self.room = self.slots if status[2] & _ALL else status[2] & _SOME
        return self.room

    def _configure(self, mode: int) -> None:
        settings = self.settings
        self._set(_NOMINAL_TIMING, mcp2518fd_timing(settings["clock_hz"], settings["bit_rate"], 320))
        if mode == _MODE_FD:
            timing = mcp2518fd_timing(settings["clock_hz"], settings["data_bit_rate"], 40)
            self._set(_DATA_TIMING, timing)
            # The transceiver's delay is measured, and offset to the sample point.
            self._set(_DELAY, 2 << 16 | min(((timing >> 24) + 1) * ((timing >> 16 & 31) + 1), 63) << 8)
        shape = (0xE0 if mode == _MODE_FD else 0) | self.slots - 1
        self._set(_TX_FIFO, shape << 24 | 3 << 21 | 0x80)  # retry for ever
        self._set(_RX_FIFO, _RX_DEPTH - 1 << 24)
        mask, identifiers = widen(self.wanted, self.mask, _FILTERS)
        for number, identifier in enumerate(identifiers):
            extended = identifier & EXTENDED
            self._set(_FILTER + 8 * number, identifier_word(identifier, extended) | extended << 1)
            self._set(_MASK + 8 * number, identifier_word(mask, extended) | EXTENDED << 1)
            self._send(struct.pack(">HB", _WRITE | _FILTER_CONTROL + number, 0x82))  # on, into FIFO 2
        self._set(_CON, mode << 24 | 0x60)  # no TXQ and no event FIFO; ISO CRC

    def _set(self, register: int, value: int) -> None:
        self._send(struct.pack(">H", _WRITE | register) + struct.pack("<I", value))
