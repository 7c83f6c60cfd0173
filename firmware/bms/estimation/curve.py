"""Piecewise-linear tables."""


def locate(xs: list, x: float) -> tuple:
    """The segment of the rising `xs` that is nearest to `x`, and how far along it `x` lies."""
    low, high, whole = 0, len(xs) - 1, int(x)  # the RP2040 compares floats in software
    while high - low > 1:
        middle = (low + high) >> 1
        if whole < xs[middle]:
            high = middle
        else:
            low = middle
    width = xs[high] - xs[low]
    return low, (x - xs[low]) / width if width else 0.5


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class Curve:
    """Rested voltage against state of charge (0 to 1). The tables are whole numbers, which need no heap."""

    def __init__(self, settings: dict) -> None:
        self._soc = settings["ocv_soc_bp"]  # basis points: 10,000 is full
        self._uv = settings["ocv_uv"]

    def voltage_v(self, soc: float) -> float:
        at, along = locate(self._soc, soc * 1e4)
        below = self._uv[at]
        return (below + along * (self._uv[at + 1] - below)) * 1e-6

    def soc(self, voltage_v: float) -> float:
        at, along = locate(self._uv, voltage_v * 1e6)
        below = self._soc[at]
        return clamp((below + along * (self._soc[at + 1] - below)) * 1e-4, 0.0, 1.0)
