"""The current on an ADC behind I2C, once a step. There is no fast path, so it suits only a gauge."""

from bms.readings import Event
from bms.sampling.gain import Gain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.system import System


class Shunt:
    def __init__(
        self, system: "System", pin: str, zero_uv: int, ma_per_uv: float, lowest_uv: int, highest_uv: int
    ) -> None:
        self.microvolts = system.hardware.analog(pin)
        self.zero_uv, self.lowest_uv, self.highest_uv = zero_uv, lowest_uv, highest_uv
        self.to_ma = Gain(ma_per_uv)
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        microvolts = self.microvolts()
        if microvolts is None:
            return False
        # What a silent or broken sensor reads must not be counted as charge.
        readings.current_ma, readings.current_known = 0, False
        if not self.lowest_uv < microvolts < self.highest_uv:
            readings.alarm = Event("sensor", detail="current sensor")
        elif not readings.inputs_age_ms:
            readings.current_ma = self.to_ma.of(microvolts - self.zero_uv)
            readings.current_known = True
        return True
