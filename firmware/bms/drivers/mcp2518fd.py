"""Microchip MCP2518FD, a CAN FD controller on SPI (datasheet DS20006027). It also speaks classic CAN."""

import struct

from micropython import const

from bms.drivers.can_timing import mcp2518fd_timing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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
_EXTENDED = const(0x10)
_REMOTE = const(0x20)
_BIT_RATE_SWITCH = const(0x40)
_FD = const(0x80)
_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64)
_TX_FD = const(0xEF)  # 16 frames of 64 bytes
_TX_CLASSIC = const(0x1F)  # 32 frames of 8 bytes
_RX_DEPTH = const(16)


def identifier_word(identifier: int, extended: bool) -> int:
    return identifier >> 18 | (identifier & 0x3FFFF) << 11 if extended else identifier


class Controller:
    """`settings` has `clock_hz`, `bit_rate`, `data_bit_rate` (0 for classic CAN), `extended` and `accept`."""

    def __init__(self, spi: "Any", select: "Any", settings: dict) -> None:
        self.spi = spi
        self.write = spi.write
        self.select = select
        self.settings = settings
        self.extended = settings["extended"]
        self.mode = _MODE_FD if settings["data_bit_rate"] else _MODE_CLASSIC
        self.flags = (_FD | _BIT_RATE_SWITCH if settings["data_bit_rate"] else 0) | self.extended * _EXTENDED
        self.header = bytearray(10)
        self.status = bytearray(8)
        self.received = bytearray(18)
        self.data = memoryview(self.received)[10:]  # of the frame that `receive` last gave
        self.length = 0
        self.dropping = False
        self.read_tx = struct.pack(">H6x", _READ | _TX_FIFO + 4)
        self.read_rx = struct.pack(">H6x", _READ | _RX_FIFO + 4)
        self.read_mode = struct.pack(">H6x", _READ | _CON)
        self.push = struct.pack(">HB", _WRITE | _TX_FIFO + 1, 0x03)  # UINC and TXREQ
        self.pop = struct.pack(">HB", _WRITE | _RX_FIFO + 1, 0x01)

    def start(self) -> None:
        """Ask for configuration mode. `maintain` goes on from there, and so brings back a chip that reset."""
        self._send(struct.pack(">HB", _WRITE | _CON + 3, 0x08 | _MODE_CONFIG))
        self._send(b"\x00\x00")

    def maintain(self) -> bool:
        """True if the controller is on the bus. It leaves bus-off by itself."""
        mode = self._ask(self.read_mode)[4] >> 5
        if mode == _MODE_CONFIG:
            self._configure()
            mode = self._ask(self.read_mode)[4] >> 5
        elif mode != self.mode or not self.status[2] & 0x20:  # a missing chip reads as zeros
            self.start()
            return False
        return mode == self.mode

    def send(self, identifier: int, data: "Any", size: int = 0) -> bool:
        """Queue a frame. False if there is no room. An array of words needs its `size` in bytes."""
        if self.dropping:
            self.dropping = False
            self._send(self.push[:2] + b"\x04")  # FRESET
        select, write, status = self.select, self.write, self.status
        select(0)
        self.spi.write_readinto(self.read_tx, status)
        select(1)
        if not status[2] & 1:
            return False
        address = _WRITE | _RAM + (status[6] | (status[7] & 7) << 8)
        header = self.header
        header[0] = address >> 8
        header[1] = address & 0xFF
        if self.extended:
            identifier = identifier_word(identifier, True)
        struct.pack_into("<II", header, 2, identifier, self.flags | _LENGTHS.index(size or len(data)))
        select(0)
        write(header)
        write(data)
        select(1)
        select(0)
        write(self.push)
        select(1)
        return True

    def drop_unsent(self) -> None:
        """Withdraw the request. The next `send` empties the FIFO, once no frame of it is on the wire."""
        self._send(self.push[:2] + b"\x00")
        self.dropping = True

    def receive(self) -> int:
        """The next frame's identifier, with `length` and up to eight bytes in `data`; or -1."""
        status = self._ask(self.read_rx)
        if not status[2] & 1:
            return -1
        address = _READ | _RAM + (status[6] | (status[7] & 7) << 8)
        frame = self.received
        frame[0] = address >> 8
        frame[1] = address & 0xFF
        self.select(0)
        self.spi.write_readinto(frame, frame)
        self.select(1)
        self._send(self.pop)
        # A remote frame has a length but no data: the RAM still holds an older frame's.
        self.length = 0 if frame[6] & _REMOTE else _LENGTHS[frame[6] & 15]
        identifier = frame[2] | (frame[3] & 7) << 8
        if self.extended:
            return identifier << 18 | frame[3] >> 3 | frame[4] << 5 | (frame[5] & 0x1F) << 13
        return identifier

    def _configure(self) -> None:
        settings = self.settings
        self._set(_NOMINAL_TIMING, mcp2518fd_timing(settings["clock_hz"], settings["bit_rate"], 320))
        if settings["data_bit_rate"]:
            timing = mcp2518fd_timing(settings["clock_hz"], settings["data_bit_rate"], 40)
            self._set(_DATA_TIMING, timing)
            # The transceiver's delay is measured, and offset to the sample point.
            self._set(_DELAY, 2 << 16 | min(((timing >> 24) + 1) * ((timing >> 16 & 31) + 1), 63) << 8)
        shape = _TX_FD if settings["data_bit_rate"] else _TX_CLASSIC
        self._set(_TX_FIFO, shape << 24 | 3 << 21 | 0x80)  # retry for ever
        self._set(_RX_FIFO, _RX_DEPTH - 1 << 24)
        identifier, mask = settings["accept"]
        self._set(_FILTER, identifier_word(identifier, self.extended) | self.extended << 30)
        self._set(_MASK, identifier_word(mask, self.extended) | 1 << 30)
        self._set(_FILTER_CONTROL, 0x82)
        self._set(_CON, self.mode << 24 | 0x60)  # no TXQ and no event FIFO; ISO CRC

    def _set(self, register: int, value: int) -> None:
        self._send(struct.pack(">H", _WRITE | register) + struct.pack("<I", value))

    def _send(self, data: bytes) -> None:
        self.select(0)
        self.spi.write(data)
        self.select(1)

    def _ask(self, request: bytes) -> bytearray:
        self.select(0)
        self.spi.write_readinto(request, self.status)
        self.select(1)
        return self.status
