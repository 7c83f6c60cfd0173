"""Microchip's MCP2515, a controller for classic CAN."""

from packwarden.board.component import Component


class Controller(Component):
    serves = "can"


COMPONENTS = {"mcp2515": Controller()}
