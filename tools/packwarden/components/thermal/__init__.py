"""A fan, a heater and a cooler for the cells."""

from packwarden.board.component import Component

COMPONENTS = {"thermal": Component(serves="thermal")}
