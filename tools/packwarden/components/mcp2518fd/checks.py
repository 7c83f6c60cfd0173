"""What the MCP2518FD allows."""

from collections.abc import Iterator

from bms.drivers.can_timing import mcp2518fd_timing
from packwarden.board.model import Board
from packwarden.components.can_bus.checks import rate_problems

# The MCP2518FD's errata: with a faster SPI clock, its message RAM can be corrupted.
_SPI_SHARE = 0.85 / 2


def risks(board: Board) -> Iterator[str]:
    can, spi = board.can, board.spi
    if can and spi:
        most_hz = int(_SPI_SHARE * can.crystal_hz)
        if spi.hz > most_hz:
            yield (
                f"spi.hz = {spi.hz} is too fast for an mcp2518fd with can.crystal_hz = {can.crystal_hz}, "
                f"and can corrupt its messages: set spi.hz to {most_hz} or less, or fit a faster crystal"
            )


def problems(board: Board) -> Iterator[str]:
    can = board.can
    assert can
    yield from rate_problems(can, lambda hz, rate: mcp2518fd_timing(hz, rate, 320), "bit_rate")
    yield from rate_problems(can, lambda hz, rate: mcp2518fd_timing(hz, rate, 40), "data_bit_rate")
