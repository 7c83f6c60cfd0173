"""Microchip's MCP2515, a controller for classic CAN."""

from packwarden.board.interfaces import Chip

COMPONENTS = {"mcp2515": Chip(serves="can")}
