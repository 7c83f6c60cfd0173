"""Rolling mean and RMS, and the thinning of millions of points to what a picture can show."""

import numpy as np
from scipy.ndimage import uniform_filter1d

WINDOWS_MS = (5, 50)
_COLUMNS = 2000
_PIECE = 1 << 16  # the filter works on a copy in doubles


def mean(values: np.ndarray, count: int) -> np.ndarray:
    """Over the last `count` values, at each one."""
    count = max(count, 1)
    means = np.empty_like(values)
    for at in range(0, len(values), _PIECE):
        before = min(at, count)
        piece = values[at - before : at + _PIECE]
        means[at : at + _PIECE] = uniform_filter1d(piece, count, mode="nearest", origin=(count - 1) // 2)[
            before:
        ]
    return means


def rms(values: np.ndarray, count: int) -> np.ndarray:
    squares = mean(np.square(values), count)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def outline(time_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest value of each column of the picture, so that no spike is lost."""
    if len(values) <= 2 * _COLUMNS:
        return time_s, values
    starts = np.arange(0, len(values), len(values) // _COLUMNS)
    ends = np.stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)], axis=1)
    return np.repeat(time_s[starts], 2), ends.ravel()
