"""The health of every cell, learned on the board."""

from packwarden.board.component import Component

COMPONENTS = {"health": Component(serves="health")}
