"""The chips and their addresses."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board
from packwarden.board.wiring import text


def i2c_addresses(board: Board) -> Iterator[tuple[str, int]]:
    for name, chip in board.chips.items():
        yield f"chips.{name}.address", chip.address


def parts_list(board: Board) -> Iterator[Row]:
    for name, chip in board.chips.items():
        yield 1, f"{chip.chip}, {text(name)}", f"I2C address {chip.address:#x}"
