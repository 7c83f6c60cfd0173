"""Stands in for `esp32`: its pulse counters, which count whatever the processor is doing."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

mcu: "Any" = None


class PCNT:
    INCREMENT = 1

    def __init__(self, number: int, pin: "Any", falling: int) -> None:
        if not 0 <= number < mcu.facts["pulse_counters"]:
            raise ValueError("the " + mcu.port + " port has no pulse counter " + str(number))
        self.pin, self.count = pin.number, 0

    def start(self) -> None:
        mcu.pulse_counters[self.pin] = self

    def value(self, reset: "int | None" = None) -> int:
        count = self.count
        if reset is not None:
            self.count = 0
        return count
