"""Gaussian noise, fast enough to draw for every ADC sample."""

from collections.abc import Callable, Iterator

import numpy as np

ADC_V = 0.0008  # on an analog input: one count of an RP2040
_GOLDEN = (5**0.5 - 1) / 2


def stream(rng: np.random.Generator, sigma: float) -> Callable[[], float]:
    def values() -> Iterator[float]:
        while True:
            yield from rng.normal(0, sigma, 4096).tolist()

    return values().__next__


def of_means(rng: np.random.Generator, sigma: float, samples: int, count: float) -> Callable[[], float]:
    """For a reading that stands for the mean of `samples`, on an ADC whose step is `count`.

    That mean would resolve a fraction of a count. An even dither, which cancels within a few readings, keeps that.
    """
    hiss, along = stream(rng, sigma / samples**0.5), 0.0

    def value() -> float:
        nonlocal along
        along = (along + _GOLDEN) % 1
        return hiss() + count * (2 * along - 1)

    return value
