"""The controller and its transceiver."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    yield from wired(board, "can", cs=("output", "CAN controller, chip select"))


def parts_list(board: Board) -> Iterator[Row]:
    if board.can:
        yield 1, board.can.chip, f"{board.can.crystal_hz / 1e6:g} MHz; 120 Ω at each end of the bus"


def barriers(board: Board) -> Iterator[tuple[str, str]]:
    yield (("CAN", "an isolated transceiver on every bus"))
