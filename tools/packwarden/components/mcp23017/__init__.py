"""Microchip's MCP23017, a port expander."""

from packwarden.board.interfaces import PinLender

_PINS = tuple(f"{port}{bit}" for port in "AB" for bit in range(8))

COMPONENTS = {"mcp23017": PinLender(addresses=range(0x20, 0x28), digital=_PINS)}
