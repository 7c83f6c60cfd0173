"""One row of a trace."""

from typing import NamedTuple

ROOM_C = 25.0


class Row(NamedTuple):
    """`current_a` is positive in discharge, and the mean over the interval that ends at `time_s`."""

    time_s: float
    current_a: float
    voltage_v: float
    temperature_c: float | None = None
    soc_ref: float | None = None

    @property
    def celsius(self) -> float:
        """The temperature, or room temperature where the trace has none."""
        return ROOM_C if self.temperature_c is None else self.temperature_c
