"""The isolation monitor, by its status line."""

from packwarden.board.component import Component

COMPONENTS = {"imd": Component(serves="imd")}
