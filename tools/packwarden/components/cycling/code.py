"""The part that charges and discharges in turn."""

from packwarden.board.code import SYSTEM, Call, Name, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates, milli


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"cycling": _cycling(board)}


def _cycling(board: Board) -> Call | None:
    if not (given := board.cycling):
        return None
    low_v = given.low_v or board.limits.cell_min_v + board.limits.warn_low_v
    settings = given.model_dump(include={"pin", "low_pct", "high_pct"}) | {"low_mv": milli(low_v)}
    return call("parts.cycling:Cycling", SYSTEM, Name("charging"), settings)
