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
        self.shown: tuple = ()
        system.add_chore("signals", 100, self.show)

    def show(self, dt_ms: int) -> None:
        system = self.system
        control, readings = system.control, system.readings
        codes = [fault.code for fault in control.faults] if control.faults else ()
        isolation = "isolation" in codes or control.gate.line_is_low("isolation")
        lv_low = "lv_undervoltage" in codes or "lv_low" in self.warnings.active
        # A steady beat for isolation, a chirp each second for the LV battery.
        beep = system.uptime_ms % 500 < 250 if isolation else lv_low and system.uptime_ms < 150
        live = not readings.parted or (readings.link_mv or 0) > control.limits["link_safe_mv"]
        if (live, isolation, beep) == self.shown:
            return
        self.shown = (live, isolation, beep)
        for name, level in zip(("hv_lamp", "imd_lamp", "beeper"), self.shown):
            if name in self.pins:
                self.pins[name].value(int(level))
