"""The relays or FETs, and the second line of defence behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.board.component import Component

if TYPE_CHECKING:
    from packwarden.board.model import Board


class Switches(Component):
    def is_on(self, board: Board) -> bool:
        """Also where the state table needs them and they are missing, which the checks then say."""
        return bool(board.switches or board.kind.roles)


COMPONENTS = {"switches": Switches(serves="switches")}
