"""The part that polls the chips."""

from packwarden.board.code import I2C, SYSTEM, Call, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"i2c_chips": _i2c_chips(board, rates)}


def _i2c_chips(board: Board, rates: Rates) -> Call | None:
    chips = {
        name: call(f"drivers.{chip.chip}.Chip", I2C, {"address": chip.address, "range_mv": chip.range_mv})
        for name, chip in board.chips.items()
    }
    return call("parts.i2c_chips:I2cChips", SYSTEM, chips) if chips else None
