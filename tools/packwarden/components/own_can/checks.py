"""Whether our identifiers fit."""

from collections.abc import Iterator

from bms.telemetry import messages
from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    can = board.can
    assert can
    last = can.base_id + messages.IDENTIFIERS - 1
    if can.base_id % 2 or last >= 1 << (29 if can.extended else 11):
        yield f"can.base_id = {can.base_id:#x} must be even, and leave room for identifiers up to {last:#x}"
