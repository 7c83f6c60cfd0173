"""The part that fills the display."""

from packwarden.board.code import I2C, SYSTEM, Call, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"display": _display(board, rates)}


def _display(board: Board, rates: Rates) -> Call | None:
    if not (display := board.display):
        return None
    driver = call(f"drivers.{display.chip}.Display", I2C, address=display.i2c_address)
    return call("parts.display:Screen", SYSTEM, driver, refresh_ms=25 * rates.step_ms)
