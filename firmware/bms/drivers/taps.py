"""Up to four cells on one ADS1015. Input n sees the top of cell n + 1 through a divider."""

from time import sleep_us

from bms.drivers.ads1015 import Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.cells import Cells
    from bms.hardware import Hardware

_CONVERSION_US = 750


class Taps:
    def __init__(self, hardware: "Hardware", settings: dict, cells: "Cells") -> None:
        self.chip = Chip(hardware.i2c(), {"address": settings["address"], "range_mv": 2048})
        self.taps = [(self.chip.analog(str(at)), divider) for at, divider in enumerate(settings["dividers"])]
        self.cells = cells
        self.bad_frames = 0

    def poll(self, dt_ms: int) -> None:
        """A cell is the difference of two taps, so all are converted in the same step."""
        try:
            self.chip.poll(dt_ms)
            for _ in self.taps:
                sleep_us(_CONVERSION_US)
                self.chip.poll(dt_ms)
        except OSError:
            self.bad_frames += 1
            return
        below_mv = 0
        for at, (read, divider) in enumerate(self.taps):
            tap_mv = int((read() or 0) * divider / 1000 + 0.5)
            self.cells.mv[at], below_mv = min(max(tap_mv - below_mv, 0), 0xFFFF), tap_mv
        self.cells.delivered(1)

    def sleep(self) -> None:
        """The chip powers down by itself after each conversion."""


build = Taps
