"""The keys of a current sensor with an analog output."""

from typing import Literal

from packwarden.board.chosen_schema import CurrentKeys
from packwarden.board.keys import Amount, Net, key


class Keys(CurrentKeys):
    pin: Net = key("ADC input")
    mv_per_a: float = key("at the sensor's output; negative if charge reads high", ge=-10_000, le=10_000)
    zero_v: float = key("the output at 0 A", ge=0, le=15)
    range_a: Amount = key("the sensor measures this much either way")
    divider: float = key("output voltage over pin voltage", 1, gt=0, le=100)
    trip_pins: list[int] = key("over-current outputs, active low: discharge, then charge", [], max_length=2)
    trip_a: Amount | None = key("where those outputs trip", None)
    sample_hz: int | None = key("by default 5000 on a Pico, 1000 on an ESP32", None, ge=50)
    sampler: Literal["dma", "polled"] | None = key("by default dma on an RP2040, else polled", None)
