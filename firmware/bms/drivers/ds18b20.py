"""One DS18B20, with a UART as the 1-Wire master (Maxim's application note 214).

TX pulls the wire low through a diode, and RX hears the wire. Each byte at 115,200 baud is one time slot, so no
interrupt can spoil the timing, and no step waits.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

    from bms.hardware import Hardware

_CONVERT = b"\xcc\x44"
_READ = b"\xcc\xbe" + b"\xff" * 9
_CONVERSION_MS = 750
_POWER_ON = b"\x50\x05"  # 85 °C, until the first conversion
_BROKEN_AFTER = 2


def crc(data: bytes) -> int:
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0x8C if value & 1 else value >> 1
    return value


def tenths_of(scratchpad: bytes) -> "int | None":
    # A shorted wire reads as zeros, whose CRC is right; the five low bits of the configuration are always set.
    if len(scratchpad) != 9 or crc(scratchpad) or scratchpad[4] & 0x1F != 0x1F:
        return None
    if scratchpad[:2] == _POWER_ON and scratchpad[6] == 0x0C:
        return None
    sixteenths = scratchpad[0] | scratchpad[1] << 8
    return ((sixteenths - (sixteenths & 0x8000) * 2) * 10 + 8) >> 4


class Probes:
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        self.hardware = hardware
        self.port = settings["uart"]
        self.tenths: list = [None]
        self.known = False
        self.heard = b""
        self.dt_ms = 0
        self.steps = self._run()

    def poll(self, dt_ms: int) -> bool:
        """True once the sensor has been read, or found broken."""
        self.dt_ms = dt_ms
        next(self.steps)
        return self.known

    def _run(self) -> "Iterator[None]":
        misses = 0
        while True:
            yield from self._exchange(_CONVERT)
            waited_ms = 0 if self.heard else _CONVERSION_MS
            while waited_ms < _CONVERSION_MS:
                yield
                waited_ms += self.dt_ms
            yield from self._exchange(_READ)
            tenths = tenths_of(self.heard[2:])
            misses = min(misses + 1, _BROKEN_AFTER) if tenths is None else 0
            if misses in (0, _BROKEN_AFTER):
                self.tenths[0], self.known = tenths, True

    def _exchange(self, data: bytes) -> "Iterator[None]":
        """A reset, then these bytes. `heard` is what the wire carried, or nothing if no sensor is there."""
        self.heard = b""
        uart: Any = self.hardware.uart(self.port, 9600)
        if uart.any():
            uart.read()
        uart.write(b"\xf0")
        yield
        if not uart.any() or uart.read()[-1] in (0xF0, 0x00):
            return
        uart = self.hardware.uart(self.port, 115_200)
        uart.write(bytes(0xFF * (byte >> bit & 1) for byte in data for bit in range(8)))
        yield
        slots = uart.read() if uart.any() else b""
        if len(slots) == 8 * len(data):
            self.heard = bytes(
                sum((slots[at + bit] == 0xFF) << bit for bit in range(8)) for at in range(0, len(slots), 8)
            )
