"""The I2C bus, and the chips on it that lend their pins."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.board.component import Component

if TYPE_CHECKING:
    from packwarden.board.model import Board


class Bus(Component):
    def is_on(self, board: Board) -> bool:
        return bool(board.i2c or board.chips)


COMPONENTS = {"i2c": Bus(serves="chips")}
