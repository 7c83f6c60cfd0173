"""Board files that open and simulate, but would run a chip outside what its maker allows."""

from collections.abc import Iterator

from packwarden.board import thermistor
from packwarden.board.model import Board

# The MCP2518FD's errata: with a faster SPI clock, its message RAM can be corrupted.
_MCP2518FD_SPI_SHARE = 0.85 / 2
# The LTC6802's datasheet, page 27: a buffer that is powered from VREG may supply about this much.
_LTC6802_BUFFER_UA = 1000


def risks(board: Board) -> Iterator[str]:
    """Each names the keys, the consequence and the fix."""
    yield from _can_clock(board)
    yield from _thermistor_supply(board)


def _thermistor_supply(board: Board) -> Iterator[str]:
    load_ua = thermistor.reference_load_ua(board)
    if board.thermistors and board.monitor.chip == "ltc6802" and load_ua > _LTC6802_BUFFER_UA:
        yield (
            f"thermistors.pullup_ohm = {board.thermistors.pullup_ohm:g} draws {load_ua:.0f} µA from an ltc6802, "
            f"which supplies {_LTC6802_BUFFER_UA} µA even through a buffer, so temperatures would read wrong: "
            "use thermistors and pull-ups of 10 kΩ or more"
        )


def _can_clock(board: Board) -> Iterator[str]:
    can, spi = board.can, board.spi
    if can and spi and can.chip == "mcp2518fd":
        most_hz = int(_MCP2518FD_SPI_SHARE * can.crystal_hz)
        if spi.hz > most_hz:
            yield (
                f"spi.hz = {spi.hz} is too fast for an mcp2518fd with can.crystal_hz = {can.crystal_hz}, "
                f"and can corrupt its messages: set spi.hz to {most_hz} or less, or fit a faster crystal"
            )
