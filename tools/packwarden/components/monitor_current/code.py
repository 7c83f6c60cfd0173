"""The part that takes the current from the monitor's driver."""

from packwarden.board.code import SYSTEM, Call, Name, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates


def parts(board: Board, rates: Rates) -> dict[str, Call]:
    return {"chip_current": call("parts.chip_current:ChipCurrent", SYSTEM, Name("monitor.driver"))}
