"""The vehicle's CAN bus, which a controller joins and protocols share."""

from packwarden.board.component import Component

COMPONENTS = {"can_bus": Component(serves="can")}
