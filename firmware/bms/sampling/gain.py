"""Multiplies an integer by a fraction, with no float: on the board, every float that is worked out is allocated."""


class Gain:
    """It is right to one part in 65,000. For values below 2^22 in size, no step of it leaves the small integers."""

    def __init__(self, factor: float) -> None:
        self.shift = 1
        while 0 < abs(factor) * (256 << self.shift) < 1 << 15:
            self.shift += 1
        self.times = round(factor * (256 << self.shift))

    def of(self, value: int) -> int:
        """The product, rounded."""
        product = (value >> 8) * self.times + ((value & 255) * self.times >> 8)
        return (product >> self.shift - 1) + 1 >> 1
