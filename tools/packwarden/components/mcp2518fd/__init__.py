"""Microchip's MCP2518FD, a controller for CAN FD."""

from packwarden.board.component import Component


class Controller(Component):
    serves = "can"


COMPONENTS = {"mcp2518fd": Controller()}
