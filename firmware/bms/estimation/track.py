"""One Kalman filter: one account of where the cell is. The model estimator runs a few side by side."""

from array import array
from math import exp, log, sqrt

from bms.estimation.curve import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from bms.estimation.circuit import Circuit, Window

# The states, in the order of `Circuit.effects`.
_SOC = 0
_OFFSET = 1  # the current sensor's, in C
_RESISTANCE = 2  # true resistance over the model's
# The next four are errors of the model, each in its own standard deviations: the one that wanders; what is left
# from before the boot; that of the hysteresis; and that of the curve. The last three never average out.
_BIAS = 3
_GAIN = 7  # rated capacity over true capacity. It acts on the voltage only through the SOC
_STATES = 8

_GAIN_SD = 0.015  # the standard deviation at boot

# Variances gained for each capacity moved, or each hour.
_SOC_PER_MOVED = 1e-5
_SOC_PER_H = 1e-7
_OFFSET_PER_H = 1e-10
_GAIN_PER_MOVED = 2e-5
_RESISTANCE_PER_MOVED = 1e-3

# The wandering error is new after this much SOC, or time.
_BIAS_SPAN = 0.3
_BIAS_SPAN_H = 5.0
# A cell that has hardly moved shows the same error again. It takes this much SOC, or time, to make a new reading.
_NEWS_SPAN = 0.007
_NEWS_SPAN_H = 0.25

_SURPRISE = 4.0  # beyond two standard deviations a reading counts for less and less
# The stated noise is cautious. Given full credit for a small one, tracks would win just by where they are.
_CREDIT = 0.3
_SAME = 0.1


def _effect(h: tuple, x: "Any") -> float:
    """The voltage that states `x` add, given each one's effect `h`. Written out, as a loop is slow."""
    return h[0] * x[0] + h[1] * x[1] + h[2] * x[2] + h[3] * x[3] + h[4] * x[4] + h[5] * x[5] + h[6] * x[6]


class Track:
    """State `x` and covariance `p`. `known` and `deviations` give SOC, offset and resistance; `known` also the gain."""

    def __init__(self, known: tuple, deviations: tuple, log_weight: float) -> None:
        soc, offset, resistance, gain = known
        self.x = [soc, offset, resistance, 0.0, 0.0, 0.0, 0.0, gain]
        self.p = []
        for at, deviation in enumerate(deviations + (1.0, 1.0, 1.0, 1.0, _GAIN_SD)):
            self.p.append(array("f", [0.0] * _STATES))  # in a list, each float takes 20 bytes
            self.p[at][at] = deviation * deviation
        self.log_weight = log_weight

    def follow(self, window: "Window", circuit: "Circuit") -> "Iterator[None]":
        """Count a window's charge and correct by its voltage. Each `yield` ends a step's share of the work."""
        x, p = self.x, self.p
        # The count, and what the doubts about offset and gain add to the doubt about the SOC.
        hours = window.sensed_s / 3600
        by_offset, by_gain = x[_GAIN] * hours, x[_OFFSET] * hours - window.drawn
        x[_SOC] += by_gain * x[_GAIN]
        row = p[_SOC]
        for at in range(_STATES):
            p[at][_SOC] = row[at] = row[at] + by_offset * p[_OFFSET][at] + by_gain * p[_GAIN][at]
        yield
        row[_SOC] += by_offset * row[_OFFSET] + by_gain * row[_GAIN]
        moved, hours = abs(window.drawn), window.seconds / 3600
        row[_SOC] += _SOC_PER_MOVED * moved + _SOC_PER_H * hours
        p[_OFFSET][_OFFSET] += _OFFSET_PER_H * hours
        p[_RESISTANCE][_RESISTANCE] += _RESISTANCE_PER_MOVED * moved
        p[_GAIN][_GAIN] += _GAIN_PER_MOVED * moved
        yield
        kept, row = exp(-moved / _BIAS_SPAN - hours / _BIAS_SPAN_H), p[_BIAS]
        x[_BIAS] *= kept
        for at in range(_STATES):
            p[at][_BIAS] = row[at] = row[at] * kept
        row[_BIAS] = row[_BIAS] * kept + 1 - kept * kept
        yield
        soc = x[_SOC] + (window.drawn - window.drawn_mean) * x[_GAIN]
        yield from circuit.read(soc, sqrt(3 * max(1e-6, p[_SOC][_SOC])), window)
        yield
        effects = circuit.effects
        # The model was read at our SOC, so that is already allowed for.
        miss_v = circuit.miss_v - _effect(effects, x) + effects[_SOC] * x[_SOC]
        self.lost = abs(miss_v + effects[_BIAS] * x[_BIAS]) > circuit.lost_v
        ph = []  # each state's covariance with the voltage
        for at in range(_STATES):
            if at & 1:
                yield
            ph.append(_effect(effects, p[at]))
        news = min(1.0, moved / _NEWS_SPAN + hours / _NEWS_SPAN_H)
        noise = circuit.noise / news
        variance = noise + max(0.0, _effect(effects, ph))
        yield
        # Student's t in place of a bell curve, so that a glitch neither moves nor discredits the track.
        surprise = miss_v * miss_v / (variance * _SURPRISE)
        self.log_weight -= 0.5 * (log(variance / noise) + _CREDIT * news * log(noise)) + 2.5 * log(
            1 + surprise
        )
        if surprise > 1:
            variance *= surprise
        for at in range(_STATES):
            if at in (1, 4, 6, 7):
                yield
            gain, row = ph[at] / variance, p[at]
            x[at] += gain * miss_v
            for other in range(at + 1):
                p[other][at] = row[other] = row[other] - gain * ph[other]
        x[_SOC] = clamp(x[_SOC], -0.02, 1.01)
        x[_OFFSET] = clamp(x[_OFFSET], -0.5, 0.5)
        x[_GAIN] = clamp(x[_GAIN], 0.5, 5.0)
        x[_RESISTANCE] = clamp(x[_RESISTANCE], 0.2, 10.0)

    def agrees_with(self, other: "Track") -> bool:
        """Whether the two have become the same account."""
        for at in (_SOC, _OFFSET):
            variance, apart = self.p[at][at], self.x[at] - other.x[at]
            if apart * apart > _SAME * _SAME * variance or abs(variance - other.p[at][at]) > _SAME * variance:
                return False
        return True
