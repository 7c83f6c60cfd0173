"""A loss of isolation."""

from collections.abc import Iterator

from packwarden import reaction_limits
from packwarden.board.model import Board
from packwarden.components.injection import Injection


def injections(board: Board) -> Iterator[Injection]:
    yield Injection("isolation", ({"fault": "imd"},), ("isolation",), reaction_limits.LINE_MS)
