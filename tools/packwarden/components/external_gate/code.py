"""Its two lines beyond the coils'."""

from packwarden.board.model import Board
from packwarden.board.rates import Settings


def settings(board: Board) -> Settings:
    assert board.switches
    return board.switches.model_dump(include={"enable_pin", "reset_pin"})
