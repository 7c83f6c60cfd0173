"""Turns a thermistor's curve into the table that the firmware interpolates."""

import numpy as np

from bms.telemetry.messages import ARRAYS
from packwarden.board.model import Board
from packwarden.board.schema import Thermistors

# Beyond these, a reading is an open or a shorted thermistor.
COLDEST_C, HOTTEST_C = -55.0, 250.0
_STEP_MV, _FULL_MV = 32, 5120
_ZERO_C = ARRAYS[1][5]


def resistance_ohm(thermistors: Thermistors, temperature_c: np.ndarray) -> np.ndarray:
    per_k = 1 / (temperature_c + 273.15)
    if not thermistors.curve:
        return thermistors.r25_ohm * np.exp(thermistors.beta_k * (per_k - 1 / 298.15))
    # Between and beyond the maker's points, ln R is a straight line over 1/T.
    points = np.array(sorted(thermistors.curve, reverse=True))
    x, y = 1 / (points[:, 0] + 273.15), np.log(points[:, 1])
    at = np.clip(np.searchsorted(x, per_k) - 1, 0, len(x) - 2)
    return np.exp(y[at] + (per_k - x[at]) * (y[at + 1] - y[at]) / (x[at + 1] - x[at]))


def reference_load_ua(board: Board) -> float:
    """The most that one board's dividers draw from its reference: with every cell at its temperature limit."""
    if not board.thermistors:
        return 0.0
    ohm = resistance_ohm(board.thermistors, np.array([board.limits.max_temperature_c]))[0]
    most_inputs = max(map(len, board.thermistor_inputs))
    return float(1e6 * most_inputs * board.monitor_chip.reference_v / (ohm + board.thermistors.pullup_ohm))


def needs_buffer(board: Board) -> bool:
    """Whether the dividers draw more than the chip's reference supplies."""
    most_ua = board.monitor_chip.reference_ua
    return most_ua is not None and reference_load_ua(board) > most_ua


def table(thermistors: Thermistors, reference_v: float) -> list[int]:
    """The lowest and highest sound voltage in mV, then the temperature at every 32 mV. See `bms.cells`."""
    temperature_c = np.linspace(HOTTEST_C, COLDEST_C, 3000)
    ohm = resistance_ohm(thermistors, temperature_c)
    mv = 1000 * reference_v * ohm / (ohm + thermistors.pullup_ohm)
    lowest, highest = max(int(mv[0]), 10), min(int(mv[-1]), int(reference_v * 1000) - 20)
    steps = np.interp(np.arange(0, min(highest + 2 * _STEP_MV, _FULL_MV + 1), _STEP_MV), mv, temperature_c)
    return [lowest, highest, *(round(10 * (t - _ZERO_C)) for t in steps.tolist())]
