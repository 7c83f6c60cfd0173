"""The bus fails, where protection depends on it."""

from collections.abc import Iterator

from packwarden import reaction_limits
from packwarden.board.model import Board
from packwarden.components.injection import Injection


def injections(board: Board) -> Iterator[Injection]:
    if board.chips or board.monitor_chip.bus == "i2c":
        yield Injection(
            "I2C lost", ({"fault": "i2c_lost"},), ("sensor", "cells_lost"), reaction_limits.LOST_MS
        )
