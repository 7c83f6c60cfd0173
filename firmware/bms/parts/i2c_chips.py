"""Expanders and ADCs on I2C. They are polled once a step; one that stops answering grows old."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.system import System


class I2cChips:
    def __init__(self, system: "System", chips: dict) -> None:
        system.hardware.chips.update(chips)
        self.chips = list(chips.values())
        self.errors = 0
        system.control.sources.append(self.read)

    @micropython.native  # as bytecode, its frame would come from the heap
    def read(self, readings: "Readings", dt_ms: int) -> bool:
        ready = answered = True
        for chip in self.chips:
            try:
                ready = chip.poll(dt_ms) and ready
            except OSError:
                self.errors += 1
                answered = False
        readings.inputs_age_ms = 0 if answered else min(readings.inputs_age_ms + dt_ms, 1 << 29)
        return ready and answered
