"""Cycling between two states of charge: switches the load, and tells the table when each half is over."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.parts.charging import Charging
    from bms.readings import Readings
    from bms.system import System


class Cycling:
    def __init__(self, system: "System", charging: "Charging", settings: dict) -> None:
        self.system = system
        self.settings = settings
        self.load = system.hardware.output(settings["pin"])
        self.charging = charging
        self.full_pct = self.charging.stop_pct
        system.readings.can_cycle = True
        system.control.observers.insert(0, self.observe)
        system.on_stop.append(lambda: self.load.value(0))

    def observe(self, readings: "Readings", dt_ms: int) -> None:
        machine, settings = self.system.control.machine, self.settings
        cycling = machine.goal == "cycle"
        self.charging.stop_pct = settings["high_pct"] if cycling else self.full_pct
        discharging = machine.state.name == "discharging"
        # It stays done while the cells recover, or cool down for the next charge.
        readings.discharge_done = discharging and (
            readings.discharge_done
            or self.charging.feed.gauge.soc_pct <= settings["low_pct"]
            or (readings.cell_min_mv or 0) <= settings["low_mv"]
        )
        self.load.value(int(discharging and not readings.discharge_done))
