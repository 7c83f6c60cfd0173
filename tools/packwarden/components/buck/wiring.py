"""The stage."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board


def parts_list(board: Board) -> Iterator[Row]:
    buck = board.charger and board.charger.buck
    assert buck
    stage = f"from {buck.supply_v:g} V, {1000 * buck.inductance_h:g} mH, {buck.pwm_hz} Hz"
    yield 1, "buck stage with a diode", f"{stage}; its gate driver needs a pull-down"
