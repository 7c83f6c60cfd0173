"""The ADC and its dividers."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board


def parts_list(board: Board) -> Iterator[Row]:
    if board.monitor.dividers:
        dividers = ", ".join(f"{divider:g}:1" for divider in board.monitor.dividers)
        yield (
            1,
            board.monitor.chip,
            f"I2C address {board.monitor.address:#x}; the cells' tops through {dividers}",
        )
