"""The parts that watch the FETs and fire the second line."""

from packwarden.board.code import SYSTEM, Call, Name, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates, milli


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"fets": _fets(board), "second_line": _second_line(board)}


def _fets(board: Board) -> Call | None:
    if board.states != "fets" or not board.switches:
        return None
    diode_ma = milli(min(board.limits.flows_a, board.switches.diode_a / 2))
    return call("parts.fets:watch_fets", SYSTEM, Name("monitor.driver"), {"diode_ma": diode_ma})


def _second_line(board: Board) -> Call | None:
    switches = board.switches
    if not switches or switches.second_line is None:
        return None
    return call(
        "parts.second_line:SecondLine", SYSTEM, pin=switches.second_line, after_ms=switches.second_line_ms
    )
