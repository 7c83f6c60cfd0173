"""The low-voltage battery: its voltage, each of its cells, and a last-resort cut of our own power."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.parts.monitor import Monitor
    from bms.readings import Readings
    from bms.system import System

_CUT_AFTER_MS = const(5000)


class LvSupply:
    def __init__(
        self, system: "System", monitor: "Monitor", taps: tuple, cut_pin: "int | str | None", cut_mv: int
    ) -> None:
        self.system = system
        self.monitor = monitor
        # From the lowest tap up; the last is the whole battery. With each, its divider: µV on the pin for a volt.
        whole = taps[-1][0]
        self.taps = [(system.hardware.analog(pin, pin == whole), uv_per_v) for pin, uv_per_v in taps]
        self.read_whole = self.taps[-1][0]
        self.whole_uv: int | None = None
        self.cells_mv = [0] * len(self.taps)
        self.cut = None if cut_pin is None else system.hardware.output(cut_pin)
        self.cut_mv = cut_mv
        self.low_ms = 0
        system.control.sources.append(self.read)
        system.add_chore("LV cells", 300, self.check_cells)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        microvolts = self.read_whole()
        if microvolts != self.whole_uv:  # the ADC has a new value only in every few steps
            self.whole_uv, readings.lv_mv = microvolts, self._tap_mv(-1)
        return microvolts is not None

    def check_cells(self, dt_ms: int) -> None:
        readings = self.system.readings
        if readings.inputs_age_ms or not self._measure_cells():
            return
        lowest_mv = min(self.cells_mv)
        if len(self.taps) > 1:
            readings.lv_cell_min_mv = lowest_mv
            readings.lv_cell_min_at = self.cells_mv.index(lowest_mv) + 1
        self.low_ms = min(self.low_ms + dt_ms, _CUT_AFTER_MS) if lowest_mv < self.cut_mv else 0
        if self.cut and self.low_ms == _CUT_AFTER_MS and self.system.keeper.may_write():
            self.monitor.sleep()
            self.cut.value(1)

    def _measure_cells(self) -> bool:
        below_mv = 0
        for at in range(len(self.taps)):
            tap_mv = self._tap_mv(at)
            if tap_mv is None:
                return False
            self.cells_mv[at], below_mv = tap_mv - below_mv, tap_mv
        return True

    def _tap_mv(self, at: int) -> "int | None":
        read, uv_per_v = self.taps[at]
        microvolts = read()
        return None if microvolts is None else microvolts * 100 // (uv_per_v // 10)
