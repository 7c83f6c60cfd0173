"""The supply, the FET and the sensor's filter."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board
from packwarden.components.genesys import wiring as genesys


def parts_list(board: Board) -> Iterator[Row]:
    yield from genesys.parts_list(board)
    yield 1, "FET that chops the supply", "its gate driver needs a pull-down"
    yield (
        1,
        "low-pass filter, about 30 Hz",
        "on the current sensor, so that it reads the pulses' mean",
    )
