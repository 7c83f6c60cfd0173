"""Current and link voltage on the MCU's own ADC, through the fast path."""

from bms.sampling.fastpath import FastPath
from bms.sampling.meter import Meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.system import System


class Sampling:
    def __init__(self, system: "System", sampler: "Any", settings: dict) -> None:
        control = system.control
        self.hz = settings["hz"]
        self.fast = FastPath(system.gate.trip, settings["history_pairs"])
        self.calibration = system.keeper.saved.setdefault("calibration", {})
        self.meter = Meter(settings, self.fast, control.limits, self.calibration)
        self.sampler = sampler(settings, system.hardware, self.fast)
        system.hardware.read_slow = self.sampler.slow
        control.sources.append(self.meter.read)
        control.on_window.append(self.meter.set_window)
        control.sampled_trip = self.meter.trip
        control.on_reset.append(self.meter.rearm)
