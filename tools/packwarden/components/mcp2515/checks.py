"""What the MCP2515 allows."""

from collections.abc import Iterator

from bms.drivers.can_timing import mcp2515_timing
from packwarden.board.model import Board
from packwarden.components.can_bus.checks import rate_problems


def problems(board: Board) -> Iterator[str]:
    can = board.can
    assert can
    if can.data_bit_rate:
        yield "can.data_bit_rate needs an mcp2518fd; the mcp2515 speaks classic CAN only"
    yield from rate_problems(can, mcp2515_timing, "bit_rate")
