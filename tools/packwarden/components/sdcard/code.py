"""The part that writes the log."""

from packwarden.board.code import SYSTEM, Call, call
from packwarden.board.model import Board
from packwarden.board.pins import uses
from packwarden.board.rates import FULL, Rates


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"sd_log": _sd_log(board, rates)}


def _sd_log(board: Board, rates: Rates) -> Call | None:
    if not board.log:
        return None
    return call(
        "parts.sd_log:SdLog",
        SYSTEM,
        cs=board.log.cs,
        shares_bus=sum(use.key.endswith(".cs") for use in uses(board)) > 1,
        cells_every_ms=board.log.cells_every_ms * (1 if rates is FULL else 10),
        data_hz=board.log.data_hz or 0,
    )
