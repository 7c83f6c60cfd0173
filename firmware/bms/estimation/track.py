"""One Kalman filter: one account of where the cell is. The model estimator runs a few side by side."""

from math import exp, log, sqrt

from bms.estimation.circuit import Circuit, Window
from bms.estimation.curve import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

SOC = 0
OFFSET = 1  # the current sensor's, in C
GAIN = 2  # rated capacity over true capacity
RESISTANCE = 3  # true resistance over the model's
BIAS = 4  # the model's slowly changing error, in its own standard deviations
PAST = 5  # polarisation and hysteresis left from before the boot, likewise
STATES = (SOC, OFFSET, GAIN, RESISTANCE, BIAS, PAST)

GAIN_SD = 0.015  # the standard deviation at boot

# Variances gained for each capacity moved, or each hour.
SOC_PER_MOVED = 1e-5
SOC_PER_H = 1e-6
OFFSET_PER_H = 1e-7
GAIN_PER_MOVED = 1e-4
RESISTANCE_PER_MOVED = 1e-3

# The model's error has a slow part, which is new after this much SOC or time, and a part new in each window.
BIAS_SPAN = 0.3
BIAS_SPAN_H = 5.0
BIAS_SCALE = 0.55
NOISE_SCALE = 1.4
LOAD_NOISE = 0.15

SURPRISE = 4.0  # beyond two standard deviations a reading counts for less and less
LOST_SD = 6.0
SAME = 0.03


def drift(window: Window) -> tuple:
    """The variance that each of the first four states gains in a window, and the share of BIAS kept."""
    moved, hours = abs(window.drawn), window.hours
    return (
        SOC_PER_MOVED * moved + SOC_PER_H * hours,
        OFFSET_PER_H * hours,
        GAIN_PER_MOVED * moved,
        RESISTANCE_PER_MOVED * moved,
        exp(-min(20.0, moved / BIAS_SPAN + hours / BIAS_SPAN_H)),
    )


class Track:
    """State `x` and covariance `p`."""

    def __init__(
        self, x: list, soc_sd: float, offset_sd: float, resistance_sd: float, log_weight: float
    ) -> None:
        self.x = x
        self.p = [[0.0] * len(STATES) for _ in STATES]
        for at, spread in enumerate((soc_sd, offset_sd, GAIN_SD, resistance_sd, 1.0, 1.0)):
            self.p[at][at] = spread * spread
        self.log_weight = log_weight
        self.lost = False

    def follow(self, window: Window, gained: tuple, circuit: Circuit) -> "Iterator[None]":
        """Count a window's charge and correct by its voltage. Each `yield` ends a step's share of the work."""
        x, p = self.x, self.p
        self._advance(window, gained)
        yield
        soc = x[SOC] + (window.drawn - window.drawn_mean) * x[GAIN]
        yield from circuit.read(soc, sqrt(3 * max(1e-6, p[SOC][SOC])), window)
        yield
        # How the voltage depends on each state. The gain acts on it only through the SOC.
        by_soc, by_offset, by_resistance = circuit.slope_v, circuit.per_c_v, -circuit.drop_v
        by_bias, by_past = BIAS_SCALE * circuit.error_v, circuit.past_v
        miss_v = window.voltage_v - circuit.rested_v - circuit.shift_v
        miss_v -= by_offset * x[OFFSET] + by_resistance * x[RESISTANCE] + by_past * x[PAST]
        self.lost = abs(miss_v) > LOST_SD * circuit.error_v + circuit.reach_v
        miss_v -= by_bias * x[BIAS] + circuit.bend_v
        noise_v = NOISE_SCALE * circuit.error_v + LOAD_NOISE * circuit.strain_v
        variance = noise_v * noise_v + 2 * circuit.bend_v * circuit.bend_v
        ph = []  # each state's covariance with the voltage
        for at in STATES:
            if at == GAIN:
                yield
            a, b, _, d, e, f = p[at]
            ph.append(a * by_soc + b * by_offset + d * by_resistance + e * by_bias + f * by_past)
        a, b, _, d, e, f = ph
        yield
        variance += max(0.0, a * by_soc + b * by_offset + d * by_resistance + e * by_bias + f * by_past)
        # Student's t in place of a bell curve, so that a glitch neither moves nor discredits the track.
        surprise = miss_v * miss_v / (variance * SURPRISE)
        self.log_weight -= 0.5 * log(variance) + 2.5 * log(1 + surprise)
        if surprise > 1:
            variance *= surprise
        for i in STATES:
            if i in (GAIN, PAST):
                yield
            gain, row = ph[i] / variance, p[i]
            x[i] += gain * miss_v
            for j in range(i + 1):
                p[j][i] = row[j] = row[j] - gain * ph[j]
        x[SOC] = clamp(x[SOC], -0.02, 1.01)
        x[OFFSET] = clamp(x[OFFSET], -0.5, 0.5)
        x[GAIN] = clamp(x[GAIN], 0.5, 5.0)
        x[RESISTANCE] = clamp(x[RESISTANCE], 0.2, 10.0)

    def agrees_with(self, other: "Track") -> bool:
        """Whether the two have become the same account."""
        for at in (SOC, OFFSET):
            variance, apart = self.p[at][at], self.x[at] - other.x[at]
            if apart * apart > SAME * SAME * variance or abs(variance - other.p[at][at]) > SAME * variance:
                return False
        return True

    def _advance(self, window: Window, gained: tuple) -> None:
        x, p, kept = self.x, self.p, gained[BIAS]
        by_gain = x[OFFSET] * window.sensed_hours - window.drawn
        by_offset = x[GAIN] * window.sensed_hours
        x[SOC] += by_gain * x[GAIN]
        x[BIAS] *= kept
        soc, offset, gain, bias = p[SOC], p[OFFSET], p[GAIN], p[BIAS]
        for at in STATES:
            soc[at] += by_offset * offset[at] + by_gain * gain[at]
        soc[SOC] += by_offset * soc[OFFSET] + by_gain * soc[GAIN]
        for at in STATES:
            p[at][SOC] = soc[at]
        for at in STATES:
            p[at][BIAS] = bias[at] = bias[at] * kept
        bias[BIAS] = bias[BIAS] * kept + 1 - kept * kept
        for at in range(BIAS):
            p[at][at] += gained[at]
