"""A fan, a heater and a cooler, each with hysteresis. Heater and cooler work only for a charge or a cycle."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System

_MOST_ABOVE_MC = 8000  # the heater rests while any cell is this far above the target


class Thermal:
    def __init__(self, system: "System", settings: dict) -> None:
        self.system = system
        self.settings = settings
        self.pins = {name: system.hardware.output(pin) for name, pin in settings["pins"].items()}
        self.on = dict.fromkeys(("fan", "heater", "cooler"), False)
        system.add_chore("thermal", 200, self.run)
        system.on_stop.append(lambda: self._switch(False, False, False))

    def run(self, dt_ms: int) -> None:
        readings, machine, on = self.system.readings, self.system.control.machine, self.on
        coldest, hottest = readings.coldest_mc, readings.hottest_mc
        if coldest is None or hottest is None or readings.bad_thermistor:
            self._switch(bool(readings.bad_thermistor), False, False)
            return
        target, band = self.settings["target_mc"], self.settings["band_mc"]
        working = readings.healthy and (machine.state.armed or machine.request in ("charge", "run", "cycle"))
        cold = coldest < target - (0 if on["heater"] else band) and hottest < target + _MOST_ABOVE_MC
        hot = hottest > target + (0 if on["cooler"] else band)
        fan = hottest > self.settings["fan_mc"] - (band if on["fan"] else 0)
        self._switch(fan, working and cold, working and hot and not cold)

    def _switch(self, fan: bool, heater: bool, cooler: bool) -> None:
        self.on.update(fan=fan, heater=heater, cooler=cooler)
        for name, pin in self.pins.items():
            pin.value(int(self.on[name]))


attach = Thermal
