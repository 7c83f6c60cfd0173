"""One Kalman filter: one account of where the cell is. The model estimator runs a few side by side."""

from math import log

SOC, OFFSET, GAIN, RESISTANCE, BIAS, PAST = range(6)
# OFFSET      the current sensor's, in C
# GAIN        rated capacity over true capacity
# RESISTANCE  true resistance over the model's
# BIAS        the model's slowly changing error, in its own standard deviations
# PAST        polarisation and hysteresis left from before the boot, likewise
STATES = 6
_ALL = range(STATES)
SURPRISE = 4.0  # beyond two standard deviations a reading counts for less and less


class Track:
    def __init__(self, state: list, deviations: tuple, log_weight: float) -> None:
        self.x = state
        self.p = [[0.0] * STATES for _ in _ALL]
        for at in _ALL:
            self.p[at][at] = deviations[at] * deviations[at]
        self.log_weight = log_weight

    def advance(self, drawn: float, hours: float, bias_kept: float, noise: tuple) -> None:
        """Count a window's charge. `noise` is the variance that each of the first four states gains."""
        x, p = self.x, self.p
        by_gain = x[OFFSET] * hours - drawn
        by_offset = x[GAIN] * hours
        x[SOC] += by_gain * x[GAIN]
        x[BIAS] *= bias_kept
        soc, offset, gain, bias = p[SOC], p[OFFSET], p[GAIN], p[BIAS]
        for at in _ALL:
            soc[at] += by_offset * offset[at] + by_gain * gain[at]
        soc[SOC] += by_offset * soc[OFFSET] + by_gain * soc[GAIN]
        for at in _ALL:
            p[at][SOC] = soc[at]
        for at in _ALL:
            p[at][BIAS] = bias[at] = bias[at] * bias_kept
        bias[BIAS] = bias[BIAS] * bias_kept + 1 - bias_kept * bias_kept
        for at in range(4):
            p[at][at] += noise[at]

    def project(self, h: tuple) -> list:
        """The covariance of each state with a voltage whose slopes are `h`."""
        a, b, _, d, e, f = h  # the gain acts on the voltage only through the SOC
        return [row[0] * a + row[1] * b + row[3] * d + row[4] * e + row[5] * f for row in self.p]

    def weigh(self, h: tuple, ph: list, miss_v: float, noise_v2: float, temper: float) -> float:
        """Judge this track by how far it missed the voltage. Returns the variance to correct with."""
        variance = noise_v2
        for at in _ALL:
            variance += h[at] * ph[at]
        variance = max(variance, noise_v2)
        surprise = miss_v * miss_v / (variance * SURPRISE)
        self.log_weight -= temper * (0.5 * log(variance) + 2.5 * log(1 + surprise))
        return variance * surprise if surprise > 1 else variance

    def correct(self, ph: list, miss_v: float, variance: float) -> None:
        x, p = self.x, self.p
        for i in _ALL:
            gain = ph[i] / variance
            x[i] += gain * miss_v
            row = p[i]
            for j in range(i + 1):
                p[j][i] = row[j] = row[j] - gain * ph[j]
