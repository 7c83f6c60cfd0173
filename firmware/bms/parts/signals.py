"""The two lamps and the beeper."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.parts.warnings import Warnings
    from bms.system import System


class Signals:
    def __init__(self, system: "System", warnings: "Warnings", pins: dict) -> None:
        self.system = system
        self.warnings = warnings
        self.pins = {name: system.hardware.output(pin) for name, pin in pins.items()}
        self.shown = -1
        system.add_chore("signals", 100, self.show)

    def show(self, dt_ms: int) -> None:
        system = self.system
        readings = system.readings
        live = not readings.parted or (readings.link_mv or 0) > system.control.limits["link_safe_mv"]
        isolation = self._is_isolation_bad()
        # A steady beat for isolation, a chirp each second for the LV battery.
        beep = system.uptime_ms % 500 < 250 if isolation else system.uptime_ms < 150 and self._lv_is_low()
        levels = live | isolation << 1 | beep << 2
        if levels != self.shown:
            self._set(levels)

    def _is_isolation_bad(self) -> bool:
        gate = self.system.gate  # a low line has always tripped it
        return bool(gate.cause and gate.line_is_low("isolation")) or self._has_fault("isolation")

    def _has_fault(self, code: str) -> bool:
        for fault in self.system.control.faults:  # noqa: SIM110, a generator would be garbage
            if fault.code == code:
                return True
        return False

    def _lv_is_low(self) -> bool:
        return self._has_fault("lv_undervoltage") or "lv_low" in self.warnings.active

    def _set(self, levels: int) -> None:
        self.shown = levels
        for bit, name in enumerate(("hv_lamp", "imd_lamp", "beeper")):
            if name in self.pins:
                self.pins[name].value(levels >> bit & 1)
