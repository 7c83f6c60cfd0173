"""The current on an ADC behind I2C, once a step. There is no fast path, so it suits only a gauge."""

from bms.safety.faults import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.system import System


class Shunt:
    def __init__(self, system: "System", settings: dict) -> None:
        self.microvolts = system.hardware.analog(settings["pin"])
        self.settings = settings
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        microvolts, settings = self.microvolts(), self.settings
        if microvolts is None:
            return False
        # What a silent or broken sensor reads must not be counted as charge.
        readings.current_ma, readings.current_known = 0, False
        if not settings["lowest_uv"] < microvolts < settings["highest_uv"]:
            readings.alarm = Event("sensor", detail="current sensor")
        elif not readings.inputs_age_ms:
            readings.current_ma = round((microvolts - settings["zero_uv"]) * settings["ma_per_uv"])
            readings.current_known = True
        return True


attach = Shunt
