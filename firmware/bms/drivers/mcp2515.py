"""Microchip MCP2515, a classic CAN controller on SPI (datasheet DS20001801). Same calls as `mcp2518fd`."""

from time import sleep_us

from micropython import const

from bms.drivers.can_timing import mcp2515_timing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRITE = const(0x02)
_READ = const(0x03)
_MODIFY = const(0x05)
_RESET = const(0xC0)
_LOAD_TX = const(0x40)
_REQUEST_TX = const(0x80)
_READ_RX = const(0x90)
_READ_STATUS = b"\xa0\x00"
_CANSTAT = const(0x0E)
_CANCTRL = const(0x0F)
_MASKS = const(0x20)
_CNF3 = const(0x28)
_TXB0CTRL = const(0x30)
_RXB0CTRL = const(0x60)
_FILTERS = (0x00, 0x04, 0x08, 0x10, 0x14, 0x18)
_MODE_NORMAL = const(0)
_MODE_CONFIG = const(4)


def pack_identifier(into: bytearray, at: int, identifier: int, extended: bool) -> None:
    high = identifier >> 18 if extended else identifier
    into[at] = high >> 3
    into[at + 1] = (high & 7) << 5 | (0x08 | identifier >> 16 & 3 if extended else 0)
    into[at + 2] = identifier >> 8 & 0xFF if extended else 0
    into[at + 3] = identifier & 0xFF if extended else 0


class Controller:
    """`settings` has `clock_hz`, `bit_rate`, `extended` and `accept`."""

    def __init__(self, spi: "Any", select: "Any", settings: dict) -> None:
        self.spi = spi
        self.select = select
        self.settings = settings
        self.extended = settings["extended"]
        self.timing = mcp2515_timing(settings["clock_hz"], settings["bit_rate"])
        self.frame_us = 160_000_000 // settings["bit_rate"]
        self.header = bytearray(6)
        self.status = bytearray(2)
        self.received = bytearray(14)
        self.data = memoryview(self.received)[6:]
        self.length = 0
        self.requests = [bytes((_REQUEST_TX | 1 << slot,)) for slot in range(3)]
        self.stuck = False  # the last wait for a free buffer was in vain
        self.rolled_over = False

    def start(self) -> None:
        self._send(bytes((_RESET,)))
        sleep_us(50)  # 128 oscillator cycles

    def maintain(self) -> bool:
        """True if the controller is on the bus. It leaves bus-off by itself."""
        mode = self._read(_CANSTAT) >> 5
        if mode == _MODE_CONFIG:
            self._configure()
            mode = self._read(_CANSTAT) >> 5
        elif mode != _MODE_NORMAL or self._read(_CNF3 + 1) != self.timing[1]:
            self.start()
            return False
        return mode == _MODE_NORMAL

    def send(self, identifier: int, data: "Any", size: int = 0) -> bool:
        """Queue a frame. With three buffers only, it waits one frame's time for room, on a bus that moves."""
        busy = self._status() & 0x54
        if busy == 0x54 and not self.stuck:
            sleep_us(self.frame_us)
            busy = self._status() & 0x54
        self.stuck = busy == 0x54
        if self.stuck:
            return False
        slot = 0 if not busy & 0x04 else 1 if not busy & 0x10 else 2
        header = self.header
        header[0] = _LOAD_TX | slot << 1
        pack_identifier(header, 1, identifier, self.extended)
        header[5] = size or len(data)
        self.select(0)
        self.spi.write(header)
        self.spi.write(data)
        self.select(1)
        self._send(self.requests[slot])
        return True

    def drop_unsent(self) -> None:
        for slot in range(3):
            self._send(bytes((_MODIFY, _TXB0CTRL + 16 * slot, 0x08, 0)))

    def receive(self) -> int:
        """The next frame's identifier, with `length` and its bytes in `data`; or -1."""
        full = self._status() & 3
        if not full:
            return -1
        # Buffer 1 holds the older frame if buffer 0 was emptied and refilled meanwhile.
        second = full == 2 or (full == 3 and self.rolled_over)
        self.rolled_over = full == 3 and not second
        frame = self.received
        frame[0] = _READ_RX | second << 2
        self.select(0)
        self.spi.write_readinto(frame, frame)
        self.select(1)
        # A remote frame has a length but no data: the buffer still holds an older frame's.
        remote = frame[5] & 0x40 if frame[2] & 0x08 else frame[2] & 0x10
        self.length = 0 if remote else min(frame[5] & 15, 8)
        identifier = frame[1] << 3 | frame[2] >> 5
        if self.extended:
            return identifier << 18 | (frame[2] & 3) << 16 | frame[3] << 8 | frame[4]
        return identifier

    def _configure(self) -> None:
        self._send(bytes((_WRITE, _CNF3)) + self.timing)
        identifier, mask = self.settings["accept"]
        block = bytearray((_WRITE, 0, 0, 0, 0, 0))
        for value, registers in ((identifier, _FILTERS), (mask, (_MASKS, _MASKS + 4))):
            pack_identifier(block, 2, value, self.extended)
            for register in registers:
                block[1] = register
                self._send(block)
        self._send(bytes((_WRITE, _RXB0CTRL, 0x04)))  # a second frame rolls over into buffer 1
        self._send(bytes((_WRITE, _CANCTRL, _MODE_NORMAL << 5)))

    def _send(self, data: "bytes | bytearray") -> None:
        self.select(0)
        self.spi.write(data)
        self.select(1)

    def _status(self) -> int:
        self.select(0)
        self.spi.write_readinto(_READ_STATUS, self.status)
        self.select(1)
        return self.status[1]

    def _read(self, register: int) -> int:
        data = bytearray((_READ, register, 0))
        self.select(0)
        self.spi.write_readinto(data, data)
        self.select(1)
        return data[2]
