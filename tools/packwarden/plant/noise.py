"""Gaussian noise, fast enough to draw for every ADC sample."""

from collections.abc import Callable, Iterator

import numpy as np


def stream(rng: np.random.Generator, sigma: float) -> Callable[[], float]:
    def values() -> Iterator[float]:
        while True:
            yield from rng.normal(0, sigma, 4096).tolist()

    return values().__next__
