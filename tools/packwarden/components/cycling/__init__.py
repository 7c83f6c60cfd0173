"""A load, with which a charger cycles its cells."""

from packwarden.board.component import Component

COMPONENTS = {"cycling": Component(serves="cycling")}
