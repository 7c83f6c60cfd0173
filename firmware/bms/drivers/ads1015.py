"""TI ADS1015, a 12-bit ADC on I2C (datasheet SBAS473). Inputs are named 0 to 3, or 0-1 and 2-3 for pairs."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_CONVERSION = const(0)
_CONFIG = const(1)
_LEISURE_MS = const(150)
_INPUTS = ("0-1", "0-3", "1-3", "2-3", "0", "1", "2", "3")  # in the order of the MUX field
_RANGES_MV = (6144, 4096, 2048, 1024, 512, 256)


class Chip:
    """Converts one input in each `poll`, in turn. Those that are not urgent take fewer turns: I2C is slow."""

    def __init__(self, i2c: "Any", settings: dict) -> None:
        self.i2c = i2c
        self.address = settings["address"]
        self.gain = _RANGES_MV.index(settings["range_mv"])
        self.uv_per_count = settings["range_mv"] * 125 >> 8
        self.starts: list = []
        self.microvolts: list = []
        self.unread = 0  # the inputs that have no value yet, as a mask
        self.converting = -1
        self.urgent: list = []
        self.turns: tuple = (-1,)  # the input that each poll starts, or -1
        self.turn = 0
        self.pause_ms = 0
        self.buffer = bytearray(2)

    def analog(self, name: str, urgent: bool = True) -> "Callable[[], int | None]":
        """A function that gives the input's latest value in microvolts, or None before the first."""
        # One shot at 1600 samples a second, comparator off.
        self.starts.append(bytes((_CONFIG, 0x81 | _INPUTS.index(name) << 4 | self.gain << 1, 0x83)))
        self.microvolts.append(None)
        at = len(self.starts) - 1
        self.unread |= 1 << at
        if urgent:
            self.urgent.append(at)
        self.turns = tuple(range(at + 1))
        if 0 < len(self.urgent) <= at:
            quiet = tuple(each if each in self.urgent else -1 for each in self.turns)
            self.turns += quiet * 6
        return lambda: self.microvolts[at]

    def poll(self, dt_ms: int) -> bool:
        """True once every input has a value. Raises OSError if the chip does not answer."""
        if self.pause_ms > dt_ms:
            self.pause_ms -= dt_ms
            return True
        self.pause_ms = 0
        at = self.converting
        if at >= 0:
            self.converting = -1
            self.i2c.readfrom_mem_into(self.address, _CONVERSION, self.buffer)
            counts = self.buffer[0] << 4 | self.buffer[1] >> 4
            self.microvolts[at] = ((counts ^ 0x800) - 0x800) * self.uv_per_count
            self.unread &= ~(1 << at)
        at = self.turns[self.turn]
        if at >= 0:
            self.i2c.writeto(self.address, self.starts[at])  # `writeto_mem` would allocate
            self.converting = at
        self.turn = (self.turn + 1) % len(self.turns)
        if self.unread:
            return False
        if not self.urgent:
            self.pause_ms = _LEISURE_MS
        return True
