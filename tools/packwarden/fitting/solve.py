"""Finds the model's tables. The voltage is linear in all of them, so this is one least-squares problem."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from bms.estimation.circuit import LOADS
from packwarden.fitting.windows import Windows

OCV_KNOTS = np.array([0, 0.5, 1, 2, 3, 4, 6, 8, *np.arange(10, 96, 2.5), 97, 98, 99, 99.5, 100]) / 100
KNOTS = np.array([0, 5, 10, 15, 20, 30, 45, 60, 70, 80, 90, 100]) / 100
# Base and cold terms, hysteresis, and warmth as two halves, because the solver gives no negative values.
BLOCKS = 2 * LOADS + 3
WARMTH_SPAN_C = 25
ROUNDS = 8
CELL_V = 3.6  # the constants below suit a cell of about this voltage, and scale with it

SMOOTH = 3e4
SMALL = 1e3
EVEN_SPLIT = 1e2
OCV_SMOOTH = 10.0
REST_WEIGHT = 2.0
LOW_BEND = 0.1
LOAD_SHARE = 0.025
TYPICAL_MOVED = 0.003
LEAST_ERROR_V = 0.002
LEAST_LOAD_ERROR = 0.015
UNSEEN_ERROR_V = 0.15


@dataclass
class Solution:
    ocv_v: np.ndarray
    terms_v: np.ndarray
    hysteresis_v: np.ndarray
    warmth_v_per_c: np.ndarray
    error_v: np.ndarray
    load_error: np.ndarray
    miss_v: np.ndarray


def solve(data: Windows, hysteresis: bool) -> Solution:
    scale = float(np.median(data.voltage_v)) / CELL_V
    target = data.voltage_v / scale
    hats = _hats(data.soc, KNOTS)
    # The curve is a sum of steps, none negative, so it cannot fall.
    curve = _hats(data.soc, OCV_KNOTS) @ np.tril(np.ones((len(OCV_KNOTS),) * 2))
    # Over a few degrees, a change of temperature is only the cell heating itself under load.
    warmth = (data.temperature_c - 25) / WARMTH_SPAN_C * (np.ptp(data.temperature_c) > 18)
    drivers = [*data.loads.T, *(data.loads.T * data.chill), data.branch * hysteresis, -warmth, warmth]
    design = np.hstack([curve, *(-hats * driver[:, None] for driver in drivers)])
    penalty = _penalty()
    # Errors change with SOC more than with time, so an hour of rest must not outvote a drive.
    share = np.sqrt(np.minimum(data.moved / TYPICAL_MOVED, 1) + REST_WEIGHT)
    weight = share / 0.01
    for _ in range(ROUNDS):
        weighted = design * weight[:, None]
        root = cholesky(weighted.T @ weighted + penalty)
        projected = solve_triangular(root, weighted.T @ (target * weight), trans="T")
        values = _nonnegative(root, projected)
        blocks = values[len(OCV_KNOTS) :].reshape(BLOCKS, -1)
        per_load = hats @ blocks[:LOADS].T + hats @ blocks[LOADS : 2 * LOADS].T * data.chill[:, None]
        strain = np.abs(per_load * data.loads).sum(axis=1)
        miss = target - design @ values
        expected = 0.003 + LOAD_SHARE * strain
        weight = share / expected / np.sqrt(1 + (miss / expected / 2) ** 2)  # Cauchy: glitches count little
    error, load_error = _errors(hats, np.abs(miss), strain, share)
    return Solution(
        ocv_v=scale * np.cumsum(values[: len(OCV_KNOTS)]),
        terms_v=scale * blocks[: 2 * LOADS],
        hysteresis_v=scale * blocks[-3],
        warmth_v_per_c=scale * (blocks[-2] - blocks[-1]) / WARMTH_SPAN_C,
        error_v=scale * error,
        load_error=load_error,
        miss_v=scale * miss,
    )


def _nonnegative(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares with no value below 0. scipy's nnls can stop far from the optimum on these matrices."""
    norms = np.linalg.norm(matrix, axis=0) + 1e-12
    return np.maximum(0, lsq_linear(matrix / norms, target, (0, np.inf), method="bvls").x / norms)


def _hats(soc: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """How much each knot counts at each SOC, in linear interpolation."""
    return np.array([np.interp(soc, knots, unit) for unit in np.eye(len(knots))]).T


def _penalty() -> np.ndarray:
    """What to prefer where the data is silent: smooth, small tables, and a resistance that rises in the cold."""
    steps, knots = len(OCV_KNOTS), len(KNOTS)
    penalty = 1e-3 * np.eye(steps + BLOCKS * knots)
    bends = np.diff(np.eye(steps)[1:] / np.diff(OCV_KNOTS)[:, None], axis=0)
    penalty[:steps, :steps] += OCV_SMOOTH * bends.T @ bends
    # Resistance climbs steeply near empty, so the tables may bend more there.
    changes = np.diff(np.eye(knots), axis=0) * np.where(KNOTS[1:] <= 0.15, LOW_BEND, 1)[:, None]
    penalty[steps:, steps:] += np.kron(np.eye(BLOCKS), SMOOTH * changes.T @ changes + SMALL * np.eye(knots))
    split = np.kron(np.eye(LOADS, BLOCKS) - 2 * np.eye(LOADS, BLOCKS, LOADS), np.eye(knots))
    penalty[steps:, steps:] += EVEN_SPLIT * split.T @ split
    return penalty


def _errors(
    hats: np.ndarray, miss: np.ndarray, strain: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The model's standard error at each knot: a part at rest, and a share of the voltage lost to load."""
    errors, load_errors = [], []
    for near in hats.T:
        if near.sum() < 1:
            errors.append(UNSEEN_ERROR_V)
            load_errors.append(1.0)
            continue
        weight = np.sqrt(near) * share / (0.02 + strain)
        columns = np.column_stack([weight, weight * strain])
        # 1.25 turns a mean absolute error into a standard deviation.
        at_rest, loaded = 1.25 * _nonnegative(columns, weight * miss)
        errors.append(at_rest + LEAST_ERROR_V)
        load_errors.append(loaded + LEAST_LOAD_ERROR)
    return np.array(errors), np.array(load_errors)
