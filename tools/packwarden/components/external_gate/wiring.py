"""The gate in the parts list."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board


def parts_list(board: Board) -> Iterator[Row]:
    yield 1, "gate in an FPGA or logic", "between the coil pins and the drivers"
