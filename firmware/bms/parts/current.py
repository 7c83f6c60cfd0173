"""The current from a sensor that has a driver, once a step. A reading that is old or flagged is a fault."""

from micropython import const

from bms.readings import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.drivers.interfaces import CurrentDriver
    from bms.readings import Readings
    from bms.system import System

_START_MS = const(1000)  # for its first reading, which start-up waits for


class Current:
    def __init__(self, system: "System", driver: "CurrentDriver", stale_ms: int) -> None:
        self.driver = driver
        self.stale_ms = stale_ms
        self.left_ms = _START_MS
        self.heard = False
        self.broken = Event("sensor", detail="current sensor")
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        driver = self.driver
        if driver.poll(dt_ms):
            self.left_ms, self.heard = self.stale_ms, True
        elif self.left_ms >= 0:
            self.left_ms -= dt_ms
        sound = self.left_ms >= 0 and not driver.failed
        if not sound:
            readings.alarm = self.broken
        # What a silent or broken sensor reads must not be counted as charge.
        readings.current_known = known = sound and self.heard
        readings.current_ma = driver.current_ma if known else 0
        return known
