"""The supply and its serial port."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board
from packwarden.board.wiring import charger_rating


def parts_list(board: Board) -> Iterator[Row]:
    charger = board.charger
    assert charger
    gives = charger_rating(board)
    port = f"address {charger.address}, {charger.baud} baud, through an isolated RS-232 transceiver"
    yield 1, "TDK-Lambda Genesys", f"{gives}; {port}; a diode keeps the pack from feeding it"
