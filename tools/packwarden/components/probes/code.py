"""The part that reads them."""

from packwarden.board import pins
from packwarden.board.code import HARDWARE, SYSTEM, Call, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    return {"probes": _probes(board)}


def _probes(board: Board) -> Call | None:
    if not (given := board.probes):
        return None
    wires = {"pins": given.pins} if given.pins else {"uart": pins.bus_settings(board, "probes")}
    return call("parts.probes:Probes", SYSTEM, call(f"drivers.{given.chip}.Probes", HARDWARE, wires))
