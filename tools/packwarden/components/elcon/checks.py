"""Whether its CAN controller can make the bit rate."""

from collections.abc import Iterator

from bms.drivers.can_timing import mcp2515_timing
from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    charger = board.charger
    assert charger
    if charger.cs is not None:
        try:
            mcp2515_timing(charger.clock_hz, charger.bit_rate)
        except ValueError:
            yield f"charger.bit_rate = {charger.bit_rate} cannot be made from charger.clock_hz = {charger.clock_hz}"
