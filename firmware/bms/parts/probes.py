"""Temperature sensors that are not on a cell monitor. They take the place of its thermistors."""

from bms.cells import TEMPERATURE_ZERO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.system import System


class Probes:
    def __init__(self, system: "System", driver: "Any") -> None:
        self.driver = driver
        self.temperatures = system.cells.temperatures
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        if not self.driver.poll(dt_ms):
            readings.bad_thermistor = 0  # not read yet is not broken
            return False
        for at in range(len(self.temperatures)):
            tenths = self.driver.tenths[at]
            self.temperatures[at] = 0 if tenths is None else tenths + TEMPERATURE_ZERO
        return readings.hottest_mc is not None
