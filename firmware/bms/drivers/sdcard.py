"""An SDHC card on a shared SPI bus (SD Physical Layer Simplified Specification, chapter 7).

It never waits for the card: where the card takes its time, a call yields or returns False. A card that does not
answer raises OSError.

A card may take 100 ms to start a read, and the specification keeps it selected meanwhile. That is done where the card
has the bus to itself. A shared bus is needed in every control step, so there a slow card is deselected between steps.
No source confirms that a card then goes on with the read. One that does not costs only the log, and data that comes
after such a break must pass its CRC.
"""

import struct
from time import sleep_us, ticks_diff, ticks_ms

from micropython import const

from bms.drivers.crc import forward16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

_START_HZ = const(400_000)
_DATA_TOKEN = const(0xFE)
_LONGEST_READ_MS = const(250)


class Card:
    def __init__(self, spi: "Any", select: "Any", hz: int, shares_bus: bool = True, data_hz: int = 0) -> None:
        """`hz` is the bus's clock rate. With `data_hz`, a block is written at that one."""
        self.spi = spi
        self.select = select
        self.hz = hz
        self.data_hz = data_hz
        self.shares_bus = shares_bus
        self.frame = bytearray(b"\xff" * 7)
        self.byte = bytearray(1)
        self.heard = bytearray(9)

    def start(self) -> "Iterator[None]":
        if self._slowly(0, 0, 0x95)[0] != 1:
            raise OSError("no card")
        yield
        if self._slowly(8, 0x1AA, 0x87)[4] != 0xAA:
            raise OSError("the card is too old: use SDHC")
        for _ in range(100):
            yield
            self._slowly(55, 0)
            if not self._slowly(41, 1 << 30)[0]:
                break
        else:
            raise OSError("the card does not start")
        if not self._slowly(58, 0)[1] & 0x40:
            raise OSError("the card is too old: use SDHC")

    def busy(self) -> bool:
        self.select(0)
        self.spi.readinto(self.heard, 0xFF)
        self._release()
        return self.heard[-1] != 0xFF

    def reading(self, block: int, into: bytearray) -> "Iterator[None]":
        """Read a block. The card gets about 5 ms at once; if it needs longer, this yields until the data comes."""
        began_ms, interrupted = ticks_ms(), False
        try:
            if self._command(17, block):
                raise OSError("the card does not read")
            tries = 40
            while not self._data_comes(tries):
                if ticks_diff(ticks_ms(), began_ms) > _LONGEST_READ_MS:
                    raise OSError("the card does not read")
                if self.shares_bus:
                    self._release()
                    interrupted = True
                yield
                self.select(0)
                tries = 4
            self.spi.readinto(into, 0xFF)
            crc = self._take() << 8 | self._take()
        except OSError:
            self._release()
            raise
        self._release()
        if interrupted and crc != forward16(into, len(into), 0x1021, 0):
            raise OSError("the card's data is damaged")

    def read(self, block: int, into: bytearray) -> None:
        """Read a block and wait for it. That is too slow for a control step."""
        for _ in self.reading(block, into):
            sleep_us(1000)

    def write(self, block: int, data: bytearray) -> bool:
        """False if the card is still busy. Otherwise it has taken the data, and will be busy with that."""
        spi, heard = self.spi, self.heard
        self.select(0)
        spi.readinto(heard, 0xFF)
        if heard[-1] != 0xFF:
            self._release()
            return False
        self.frame[1] = 0x40 | 24
        struct.pack_into(">I", self.frame, 2, block)
        spi.write(self.frame)
        spi.readinto(heard, 0xFF)  # the reply is one of these, among idle bytes
        if b"\0" not in heard:
            self._release()
            raise OSError("the card does not write")
        spi.write(b"\xff\xfe")
        if self.data_hz:
            spi.init(baudrate=self.data_hz)
        spi.write(data)
        if self.data_hz:
            spi.init(baudrate=self.hz)
        spi.write(b"\xff\xff")  # in place of a CRC
        spi.readinto(heard, 0xFF)
        self._release()
        if heard[0] & 0x1F != 0x05:
            raise OSError("the card refuses data")
        return True

    def _slowly(self, command: int, argument: int, crc: int = 1) -> bytes:
        """A command of the start-up, at its low clock rate: the reply, and the four bytes after it."""
        self.spi.init(baudrate=_START_HZ)
        try:
            if command == 0:
                self.spi.write(b"\xff" * 10)
            return bytes((self._command(command, argument, crc),)) + self.spi.read(4, 0xFF)
        finally:
            self._release()
            self.spi.init(baudrate=self.hz)

    def _command(self, command: int, argument: int, crc: int = 1) -> int:
        struct.pack_into(">BIB", self.frame, 1, 0x40 | command, argument, crc)
        self.select(0)
        self.spi.write(self.frame)
        for _ in range(8):
            if not self._take() & 0x80:
                break
        return self.byte[0]

    def _data_comes(self, tries: int) -> bool:
        for _ in range(tries):
            if self._take() == _DATA_TOKEN:
                return True
            sleep_us(100)
        return False

    def _take(self) -> int:
        self.spi.readinto(self.byte, 0xFF)
        return self.byte[0]

    def _release(self) -> None:
        self.select(1)
        self.spi.write(b"\xff")  # a card lets go of the bus only on a further clock
