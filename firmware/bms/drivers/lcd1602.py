"""A 16x2 HD44780 behind a PCF8574-type I2C backpack: P0 RS, P2 enable, P3 backlight, P4 to P7 data."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

_DATA = const(1)
_ENABLE = const(4)
_LIGHT = const(8)
_MOVE_TO = const(0x80)
_SET_UP = b"\x28\x0c\x06\x02"  # two lines; display on; count up; undo any shift
_MOST_AT_ONCE = const(8)
_NOTHING = bytes(16)  # differs from every text


class Display:
    """Both calls yield where the chip needs time, or the bus has been held for long enough."""

    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address
        self.buffer = memoryview(bytearray(4 * (1 + _MOST_AT_ONCE)))
        self.shown = [_NOTHING, _NOTHING]

    def restart(self) -> "Iterator[None]":
        """Initialise by instruction, which works from any state that noise may have left the chip in."""
        self.shown = [_NOTHING, _NOTHING]
        for nibble in (0x30, 0x30, 0x30, 0x20):
            self.i2c.writeto(self.address, bytes((_LIGHT, nibble | _LIGHT | _ENABLE, nibble | _LIGHT)))
            yield
        for place in range(4):
            self._put(place, _SET_UP[place], _LIGHT)
        self.i2c.writeto(self.address, self.buffer[:16])
        yield

    def show(self, row: int, text: bytes) -> "Iterator[None]":
        """Only the characters that have changed are sent: each takes four bytes on the bus."""
        shown, self.shown[row] = self.shown[row], _NOTHING  # in case a write fails
        column = 0
        while column < 16:
            count = 0
            while column < 16 and count < _MOST_AT_ONCE and text[column] != shown[column]:
                count += 1
                self._put(count, text[column], _LIGHT | _DATA)
                column += 1
            if count:
                self._put(0, _MOVE_TO | row << 6 | column - count, _LIGHT)
                self.i2c.writeto(self.address, self.buffer[: 4 + 4 * count])
                yield
            else:
                column += 1
        self.shown[row] = text

    def _put(self, place: int, byte: int, lines: int) -> None:
        """A byte goes as two nibbles, each with a pulse on the enable line."""
        buffer, at = self.buffer, 4 * place
        buffer[at] = byte & 0xF0 | lines | _ENABLE
        buffer[at + 1] = byte & 0xF0 | lines
        buffer[at + 2] = byte << 4 & 0xF0 | lines | _ENABLE
        buffer[at + 3] = byte << 4 & 0xF0 | lines
