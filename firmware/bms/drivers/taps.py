"""Up to four cells on one ADS1015. Input n sees the top of cell n + 1 through a divider."""

from time import sleep_us

from micropython import const

from bms.drivers.ads1015 import Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.cells import Cells
    from bms.hardware import Hardware

_CONVERSION_US = const(750)
_SCALE = const(10_000)  # of the dividers, which keeps them whole numbers


class Taps:
    def __init__(self, hardware: "Hardware", settings: dict, cells: "Cells") -> None:
        self.chip = Chip(hardware.i2c(), {"address": settings["address"], "range_mv": 2048})
        self.taps = [self.chip.analog(str(at)) for at in range(len(settings["dividers"]))]
        self.dividers = [round(_SCALE * divider) for divider in settings["dividers"]]
        self.cells = cells
        self.bad_frames = 0

    def poll(self, dt_ms: int) -> None:
        try:
            self._convert(dt_ms)
        except OSError:
            self.bad_frames += 1
            return
        self._store()

    def _convert(self, dt_ms: int) -> None:
        """A cell is the difference of two taps, so all are converted in the same step."""
        self.chip.poll(dt_ms)
        for _ in range(len(self.taps)):
            sleep_us(_CONVERSION_US)
            self.chip.poll(dt_ms)

    def _store(self) -> None:
        below_mv = 0
        for at in range(len(self.taps)):
            pin_mv = (self.taps[at]() or 0) // 1000  # a count is exactly 1 mV
            tap_mv = (pin_mv * self.dividers[at] + _SCALE // 2) // _SCALE
            self.cells.mv[at] = min(max(tap_mv - below_mv, 0), 0xFFFF)
            below_mv = tap_mv
        self.cells.delivered(1)

    def sleep(self) -> None:
        """The chip powers down by itself after each conversion."""


build = Taps
