"""One DS18B20, with a UART as the 1-Wire master (Maxim's application note 214).

TX pulls the wire low through a diode, and RX hears the wire. Each byte at 115,200 baud is one time slot, so no
interrupt can spoil the timing, and no step waits.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

    from bms.hardware import Hardware

_CONVERT = b"\xcc\x44"
_READ = b"\xcc\xbe" + b"\xff" * 9
_RESET_BAUD = const(9600)
_SLOT_BAUD = const(115_200)
_CONVERSION_MS = const(750)
_POWER_ON = const(0x0550)  # 85 °C, until the first conversion
_BROKEN_AFTER = const(2)


def crc(data: "bytes | bytearray") -> int:
    value = 0
    for at in range(len(data)):
        value ^= data[at]
        for _ in range(8):
            value = value >> 1 ^ 0x8C if value & 1 else value >> 1
    return value


def tenths_of(scratchpad: "bytes | bytearray") -> "int | None":
    # A shorted wire reads as zeros, whose CRC is right; the five low bits of the configuration are always set.
    if len(scratchpad) != 9 or crc(scratchpad) or scratchpad[4] & 0x1F != 0x1F:
        return None
    sixteenths = scratchpad[0] | scratchpad[1] << 8
    if sixteenths == _POWER_ON and scratchpad[6] == 0x0C:
        return None
    return ((sixteenths - (sixteenths & 0x8000) * 2) * 10 + 8) >> 4


def slots_of(data: bytes) -> bytes:
    """One byte on the UART for each bit on the wire."""
    return bytes(0xFF * (byte >> bit & 1) for byte in data for bit in range(8))


class Probes:
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        self.uart: Any = hardware.uart(settings["uart"], _RESET_BAUD)
        self.tenths: list = [None]
        self.known = False
        self.echo = bytearray(8 * len(_READ))
        self.scratchpad = bytearray(9)
        self.dt_ms = 0
        self.steps = self._run()

    def poll(self, dt_ms: int) -> bool:
        """True once the sensor has been read, or found broken."""
        self.dt_ms = dt_ms
        next(self.steps)
        return self.known

    def _run(self) -> "Iterator[None]":
        convert, read = slots_of(_CONVERT), slots_of(_READ)
        slots, misses = convert, 0
        while True:
            # An exchange is a reset, which a sensor answers by holding the wire low, and then the slots.
            self._send(b"\xf0", _RESET_BAUD)
            yield
            length = self._take_echo()
            answered = length and self.echo[length - 1] not in (0xF0, 0x00)
            if answered:
                self._send(slots, _SLOT_BAUD)
                yield
                answered = self._take_echo() == len(slots)
            if slots is convert:
                slots, waited_ms = read, 0
                while answered and waited_ms < _CONVERSION_MS:
                    yield
                    waited_ms += self.dt_ms
            else:
                slots, tenths = convert, tenths_of(self._decode()) if answered else None
                misses = min(misses + 1, _BROKEN_AFTER) if tenths is None else 0
                if misses == 0 or misses == _BROKEN_AFTER:
                    self.tenths[0], self.known = tenths, True

    def _send(self, data: bytes, baud: int) -> None:
        self.uart.init(baudrate=baud)
        self._take_echo()  # whatever is left of an earlier exchange
        self.uart.write(data)

    def _take_echo(self) -> int:
        """Read what the wire has carried into `echo`. Gives its length."""
        length = min(self.uart.any(), len(self.echo))
        if length:
            self.uart.readinto(self.echo, length)
        return length

    def _decode(self) -> bytearray:
        """The scratchpad follows the 16 slots of the command, with each byte's lowest bit first."""
        for at in range(9):
            byte = 0
            for bit in range(8):
                byte |= (self.echo[16 + 8 * at + bit] == 0xFF) << bit
            self.scratchpad[at] = byte
        return self.scratchpad
