"""The current of a monitor chip that has its own shunt, and the trips that this chip has made by itself."""

from bms.readings import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.system import System

_ZERO_AVERAGE = 64  # steps


class ChipCurrent:
    def __init__(self, system: "System", chip: "Any") -> None:
        self.chip = chip
        self.cells = system.cells
        self.flows_ma = system.control.limits["flows_ma"]
        self.zero_ua = 0
        self.zeroed = 0
        self.before_ma: int | None = None
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        before_ma = self.before_ma
        self.before_ma = current_ma = self.chip.current_ma
        readings.current_ma, readings.current_known = 0, False
        if self.cells.unheard or readings.cells_age_ms > 3 * dt_ms:
            return False
        if current_ma is not None:
            # `parted` is a step old, so it vouches for the reading before this one.
            # In an emergency the FETs are in doubt, and a small current may be real.
            trusted = readings.parted and not (readings.in_emergency and self.zeroed > 1)
            if trusted and before_ma is not None and abs(before_ma) < self.flows_ma:
                self.zeroed = min(self.zeroed + 1, _ZERO_AVERAGE)
                self.zero_ua += (1000 * before_ma - self.zero_ua) // self.zeroed
            readings.current_ma = current_ma - (self.zero_ua + 500) // 1000
            readings.current_known = True
        if self.chip.overcurrent:
            readings.alarm = Event("overcurrent", 0, readings.current_ma, "the monitor chip tripped")
        elif current_ma is None:
            readings.alarm = Event("sensor", detail="current sensor")
        return self.zeroed > 1
