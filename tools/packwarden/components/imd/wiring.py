"""Its status line."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board
from packwarden.board.wiring import text


def uses(board: Board) -> Iterator[Use]:
    yield from wired(board, "imd", pin=("input", "isolation monitor, high when good"))


def parts_list(board: Board) -> Iterator[Row]:
    if board.imd:
        yield 1, text(board.imd.name), "bring its status line down to 3.3 V"


def barriers(board: Board) -> Iterator[tuple[str, str]]:
    yield (("isolation monitor", "its own; only its status line comes to us"))
