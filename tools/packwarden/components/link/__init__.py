"""The DC link: its resistor, and the divider on its voltage."""

from packwarden.board.component import Component

COMPONENTS = {"link": Component(serves="link")}
