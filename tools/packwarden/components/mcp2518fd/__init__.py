"""Microchip's MCP2518FD, a controller for CAN FD."""

from packwarden.board.interfaces import Chip

COMPONENTS = {"mcp2518fd": Chip(serves="can")}
