"""A proportional-integral controller with anti-windup."""


class Pi:
    def __init__(self, gain: float, gain_per_ms: float) -> None:
        self.gain = gain
        self.gain_per_ms = gain_per_ms
        self.integral = 0.0

    def step(self, error: float, most: float, dt_ms: float) -> float:
        """The output, from 0 to `most`. The integral holds only what the output has room for."""
        proportional = self.gain * error
        integral = self.integral + self.gain_per_ms * error * dt_ms
        self.integral = integral = max(min(integral, most - max(proportional, 0.0)), 0.0)
        return max(min(proportional + integral, most), 0.0)
