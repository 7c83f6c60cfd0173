"""Microchip MCP23017, sixteen pins on I2C (datasheet DS20001952). Pins are named A0 to B7."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IODIR = const(0x00)
_GPPU = const(0x0C)
_GPIO = const(0x12)
_OLAT = const(0x14)
_CHECK_MS = const(200)


class ExpanderPin:
    """Like `machine.Pin`, on the values of the last `poll`."""

    def __init__(self, chip: "Chip", name: str) -> None:
        self.chip = chip
        self.bit = 1 << "AB".index(name[0]) * 8 + int(name[1])

    def value(self, level: "int | None" = None) -> int:
        chip = self.chip
        if level is not None:
            chip.wanted = chip.wanted | self.bit if level else chip.wanted & ~self.bit
        return 1 if chip.levels & self.bit else 0


class Chip:
    def __init__(self, i2c: "Any", settings: dict) -> None:
        self.i2c = i2c
        self.address = settings["address"]
        self.levels = self.inputs = 0xFFFF
        self.wanted = 0
        self.written = -1
        self.check_ms = _CHECK_MS
        self.buffer, self.frame = bytearray(2), bytearray(3)

    def input(self, name: str) -> ExpanderPin:
        return ExpanderPin(self, name)

    def output(self, name: str, level: int) -> ExpanderPin:
        pin = ExpanderPin(self, name)
        self.inputs &= ~pin.bit
        pin.value(level)
        return pin

    def poll(self, dt_ms: int) -> bool:
        """Write the outputs and read the inputs. Raises OSError if the chip does not answer."""
        self.check_ms += dt_ms
        if self.check_ms >= _CHECK_MS:
            # A brown-out clears the pull-ups, and with them the directions.
            if self._read(_GPPU) != 0xFFFF or self.written < 0:
                self.written = -1
                self._write(_OLAT, self.wanted)
                self._write(_IODIR, self.inputs)
                self._write(_GPPU, 0xFFFF)
            self.check_ms = 0
        if self.wanted != self.written:
            self._write(_OLAT, self.wanted)
            self.written = self.wanted
        buffer = self.buffer  # as in `_read`, whose call would cost time in every step
        self.i2c.readfrom_mem_into(self.address, _GPIO, buffer)
        self.levels = buffer[0] | buffer[1] << 8
        return True

    def _read(self, register: int) -> int:
        self.i2c.readfrom_mem_into(self.address, register, self.buffer)
        return self.buffer[0] | self.buffer[1] << 8

    def _write(self, register: int, value: int) -> None:
        frame = self.frame  # `writeto_mem` would allocate one
        frame[0], frame[1], frame[2] = register, value & 0xFF, value >> 8
        self.i2c.writeto(self.address, frame)
