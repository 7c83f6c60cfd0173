"""How fast the firmware steps and samples, and the units that its settings are in."""

from dataclasses import dataclass
from typing import Any

STEP_MS = 25

Settings = dict[str, Any]


@dataclass(frozen=True)
class Rates:
    """A board always runs at FULL. Long simulations slow everything down together."""

    step_ms: int
    tick_ms: int  # of the software gate
    most_sample_hz: int


FULL = Rates(STEP_MS, 2, 5000)


SLOW = Rates(100, 50, 50)


def milli(value: float) -> int:
    return round(1000 * value)
