"""Expanders and ADCs on I2C. They are polled once a step; one that stops answering grows old."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

    from bms.readings import Readings
    from bms.system import System


class I2cChips:
    def __init__(self, system: "System", chips: dict) -> None:
        system.hardware.chips.update(chips)
        self.chips = list(chips.values())
        self.errors = self.dt_ms = 0
        self.rounds = self._poll(system.readings)
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        self.dt_ms = dt_ms
        return next(self.rounds)

    def _poll(self, readings: "Readings") -> "Iterator[bool]":
        """One round for each `next`. As a plain function, this would take its frame from the heap in every step."""
        while True:
            ready = answered = True
            for chip in self.chips:
                try:
                    ready = chip.poll(self.dt_ms) and ready
                except OSError:
                    self.errors += 1
                    answered = False
            readings.inputs_age_ms = 0 if answered else min(readings.inputs_age_ms + self.dt_ms, 1 << 29)
            yield ready and answered
