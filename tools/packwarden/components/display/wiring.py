"""The display and its address."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board


def i2c_addresses(board: Board) -> Iterator[tuple[str, int]]:
    if board.display:
        yield "display.address", board.display.i2c_address


def parts_list(board: Board) -> Iterator[Row]:
    if display := board.display:
        fast = board.i2c and board.i2c.hz > 100_000 and display.chip == "lcd1602"
        yield (
            1,
            display.chip,
            f"I2C address {display.i2c_address:#x}" + ("; a PCA8574 backpack, for 400 kHz" if fast else ""),
        )
