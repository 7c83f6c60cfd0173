"""The part that reads the supply."""

from packwarden.board.code import SYSTEM, Call, Name, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates, milli


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"lv_supply": _lv_supply(board, rates)}


def _lv_supply(board: Board, rates: Rates) -> Call | None:
    if not (lv := board.lv):
        return None
    taps = [(tap.pin, tap.divider) for tap in lv.taps] + [(lv.pin, lv.divider)]
    return call(
        "parts.lv_supply:LvSupply",
        SYSTEM,
        Name("monitor"),
        taps=[[pin, round(1e6 / divider)] for pin, divider in taps],
        cut_pin=lv.cut_pin,
        cut_mv=milli(lv.cut_v),
    )
