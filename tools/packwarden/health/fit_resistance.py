"""Each cell's resistance in a log: from how the voltages change between scans, when the current does."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares
from scipy.signal import lfilter

from packwarden.logs.reader import Run, Scans

_LAG_S = 20  # of the cells' slow polarisation
_NOISE_V = 0.002
_LEAST_STEP_V = 0.005
_WINDOW_S = 0.02
# The voltages were measured up to two control steps before the scan was logged.
_DELAYS_S = (0.0, 0.025, 0.05, 0.1, 0.15, 0.2)
_APART = (1, 2, 4, 8)  # scans are compared with those this many later
_FARTHEST_S = 4.5  # but beyond the next one, only within this time
_MOST_PAIRS = 5000


class Load:
    """At each scan: the charge drawn, the current as slow polarisation follows it, and guesses of the current."""

    def __init__(self, run: Run, scans: Scans) -> None:
        sampled, time_s = len(run.samples.time_s) > 0, scans.time_s
        measured = run.samples if sampled else run.scans
        total_as = cumulative_trapezoid(measured.current_a, measured.time_s, initial=0)

        def drawn_as(at_s: np.ndarray) -> np.ndarray:
            return np.interp(at_s, measured.time_s, total_as)

        grid_s, kept = np.arange(time_s[0], time_s[-1] + 2), np.exp(-1 / _LAG_S)
        lagging_a = lfilter([1 - kept], [1, -kept], drawn_as(grid_s) - drawn_as(grid_s - 1))
        self.drawn_as, self.lagging_a = drawn_as(time_s), np.interp(time_s, grid_s, lagging_a)
        self.candidates_a = [scans.current_a]
        for delay_s in _DELAYS_S if sampled else ():
            ends_s = time_s - delay_s
            self.candidates_a.append((drawn_as(ends_s) - drawn_as(ends_s - _WINDOW_S)) / _WINDOW_S)


def fit(scans: Scans, load: Load, rested_v: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The resistances, or NaN; and for each scan, the current that would drop as much in them as the load did.

    `rested_v` is how the mean cell's rested voltage went, where its curve is known.
    """
    unknown = np.full(scans.cells_v.shape[1], np.nan), scans.current_a
    early, late = _pairs(scans)
    if not len(early):
        return unknown
    mean_v = scans.cells_v.mean(axis=1) - (0 if rested_v is None else rested_v)
    slow = [load.lagging_a, load.drawn_as if rested_v is None else 0 * load.drawn_as]
    fits = []
    for current_a in load.candidates_a:
        causes = np.column_stack([current_a, *slow])
        fits.append((*_robust(causes[early] - causes[late], mean_v[late] - mean_v[early]), current_a))
    _, (ohm, lag_ohm, v_per_as), current_a = min(fits, key=lambda each: each[0])

    # Each cell against the mean needs no current, so here a switching spike is as good as a step.
    loaded_v = mean_v + v_per_as * load.drawn_as
    steps_v = loaded_v[late] - loaded_v[early]
    used = np.abs(steps_v) > max(_LEAST_STEP_V, 0.1 * np.abs(steps_v).max())
    if ohm * np.ptp(current_a) < _LEAST_STEP_V or not used.any():
        return unknown
    gaps_v = scans.cells_v[late[used]] - scans.cells_v[early[used]]
    gaps_v -= gaps_v.mean(axis=1, keepdims=True)
    shares = 1 + steps_v[used] @ gaps_v / (steps_v[used] @ steps_v[used])
    return ohm * shares, current_a + min(lag_ohm / ohm, 2.0) * load.lagging_a


def _pairs(scans: Scans) -> tuple[np.ndarray, np.ndarray]:
    """The scans to compare: in a long log, those between which the current changed most."""
    time_s = scans.time_s
    early = np.concatenate([np.arange(max(len(time_s) - apart, 0)) for apart in _APART])
    late = np.concatenate([np.arange(apart, len(time_s)) for apart in _APART])
    near = (late - early == 1) | (time_s[late] - time_s[early] < _FARTHEST_S)
    early, late = early[near], late[near]
    kept = np.argsort(-np.abs(scans.current_a[late] - scans.current_a[early]))[:_MOST_PAIRS]
    return early[kept], late[kept]


def _robust(causes: np.ndarray, effects_v: np.ndarray) -> tuple[float, np.ndarray]:
    """The misfit, and factors of 0 or more. A scan may catch a spike that the current's mean does not show."""
    scale = np.abs(causes).max(axis=0) + 1e-9
    scaled = causes / scale
    found = least_squares(
        lambda x: (scaled @ x - effects_v) / _NOISE_V,
        np.full(len(scale), _NOISE_V),
        lambda x: scaled / _NOISE_V,
        bounds=(0, np.inf),
        loss="soft_l1",
    )
    return found.cost, np.where(causes.any(axis=0), found.x / scale, 0.0)
