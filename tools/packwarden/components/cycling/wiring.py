"""The load and its output."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    yield from wired(board, "cycling", pin=("coil", "cycling load"))


def parts_list(board: Board) -> Iterator[Row]:
    if board.cycling:
        yield 1, f"load, {board.cycling.load_a:g} A", "for cycling; on the charger's side of the relay"
