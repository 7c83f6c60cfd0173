"""A 16x2 HD44780 behind a PCF8574-type I2C backpack: P0 RS, P2 enable, P3 backlight, P4 to P7 data."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

_DATA = const(1)
_ENABLE = const(4)
_LIGHT = const(8)


class Display:
    """Both calls yield where the chip needs time, or the bus has been held for long enough."""

    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address
        self.buffer = bytearray(4 * 9)
        self.shown: dict = {}  # by position; a restart rewrites everything

    def restart(self) -> "Iterator[None]":
        """Initialise by instruction, which works from any state that noise may have left the chip in."""
        self.shown = {}
        for nibble in (0x30, 0x30, 0x30, 0x20):
            self.i2c.writeto(self.address, bytes((_LIGHT, nibble | _LIGHT | _ENABLE, nibble | _LIGHT)))
            yield
        self._send(b"\x28\x0c\x06\x02", False)  # two lines; display on; count up; undo any shift
        yield

    def show(self, row: int, text: bytes) -> "Iterator[None]":
        for column in (0, 8):
            position, part = 0x80 | row << 6 | column, text[column : column + 8]
            if self.shown.get(position) != part:
                self._send(bytes((position,)) + part, True)
                self.shown[position] = part
                yield

    def _send(self, data: bytes, is_text: bool) -> None:
        """Instructions; or, for text, one instruction and then characters."""
        buffer, at = self.buffer, 0
        for byte in data:
            lines = _LIGHT | _DATA if is_text and at else _LIGHT
            high, low = byte & 0xF0 | lines, byte << 4 & 0xF0 | lines
            buffer[at] = high | _ENABLE
            buffer[at + 1] = high
            buffer[at + 2] = low | _ENABLE
            buffer[at + 3] = low
            at += 4
        self.i2c.writeto(self.address, memoryview(buffer)[:at])
