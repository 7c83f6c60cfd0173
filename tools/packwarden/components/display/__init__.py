"""Two lines of text on the box, whichever chip shows them."""

from packwarden.board.component import Component

COMPONENTS = {"display": Component(serves="display")}
