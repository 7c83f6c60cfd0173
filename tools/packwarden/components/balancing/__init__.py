"""Passive balancing, through the monitor's bleed resistors."""

from packwarden.board.component import Component

COMPONENTS = {"balancing": Component(serves="balancing")}
