"""The gains of the stage's current loop."""

import math

from packwarden.board.charging_settings import cell_ohm
from packwarden.board.model import Board
from packwarden.board.rates import Rates, Settings, milli

_CURRENT_LOOP_GAIN = 0.25  # the share of its error that the buck stage makes up in one step


def settings(board: Board, rates: Rates) -> Settings:
    """The controller's zero cancels the stage's pole, which leaves a first-order loop that cannot overshoot."""
    assert board.charger
    buck, step_ms = board.charger.buck, rates.step_ms
    assert buck
    duty = board.pack.series * board.cell.ocv.voltage_v[len(board.cell.ocv.voltage_v) // 2] / buck.supply_v
    ohm = buck.input_ohm * duty**2 + buck.output_ohm + board.pack.series * cell_ohm(board)
    left = math.exp(-step_ms / 1000 * ohm / buck.inductance_h)
    return {
        "hz": buck.pwm_hz,
        "supply_mv": milli(buck.supply_v),
        "step_ms": step_ms,
        "mv_per_ma": _CURRENT_LOOP_GAIN * ohm * left / (1 - left),
        "mv_per_ma_ms": _CURRENT_LOOP_GAIN * ohm / step_ms,
    }
