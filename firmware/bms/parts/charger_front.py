"""A charger's front panel: the three-colour lamp, and its page on the display."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.parts.display import Screen
    from bms.system import System

_RED, _GREEN, _BLUE = 1, 2, 4
_COLOURS = {"ready": _BLUE, "start": _BLUE, "paused": _RED | _GREEN, "charged": _GREEN, "complete": _GREEN}
_SHORT = {"frequency_search": "freq search", "duty_search": "duty search"}


class Front:
    def __init__(self, system: "System", display: "Screen | None", lamp: tuple) -> None:
        self.system = system
        self.lamp = [system.hardware.output(pin) for pin in lamp]
        system.add_chore("lamp", 100, self.show)
        if display:
            display.page = self.page

    def show(self, dt_ms: int) -> None:
        state = self.system.control.machine.state
        colour = _RED if state.latched else _RED | _BLUE if state.armed else _COLOURS.get(state.name, 0)
        for bit, pin in enumerate(self.lamp):
            pin.value(colour >> bit & 1)

    def page(self, system: "System") -> tuple:
        control, readings = system.control, system.readings
        machine = control.machine
        state = "waiting" if machine.request and not machine.state.armed else machine.state.name
        top = "%-11s%4d%%" % (_SHORT.get(state, state).upper(), round(system.parts["gauge"].gauge.soc_pct))
        if control.faults:
            return top, control.faults[0].code
        volts, amps = readings.pack_mv / 1000, abs(readings.current_ma) / 1000
        form = "%.2fV %.2fA %dC" if volts < 10 else "%.1fV %.1fA %dC" if volts < 100 else "%.0fV %.0fA %dC"
        return top, form % (volts, amps, round((readings.hottest_mc or 0) / 1000))
