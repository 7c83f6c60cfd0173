"""Adds overloads up as heat does (I²t), so that short rests between them do not hide them."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings

ONE = 256  # a current is counted in 256ths of its limit


class Overload:
    """Each row of `limits` is a current in mA, negative for charge, and the heat that may gather above it.

    Heat is in 256ths of what that current gives in a millisecond. The pack sheds that much all the time.
    """

    def __init__(self, limits: list) -> None:
        self.limits = limits
        self.heat = [0] * len(limits)

    def observe(self, readings: "Readings", dt_ms: int) -> None:
        readings.overloaded = False
        for at in range(len(self.heat)):
            limit_ma, most_heat = self.limits[at]
            square = 0
            if (readings.current_ma < 0) == (limit_ma < 0):
                mean, ripple = readings.current_ma * ONE // limit_ma, readings.ripple_ma * ONE // limit_ma
                square = (mean * mean + ripple * ripple) // ONE
            heat = self.heat[at] + (square - ONE) * dt_ms
            if heat > most_heat:
                readings.overloaded = True
                heat = most_heat
            self.heat[at] = heat if heat > 0 else 0
