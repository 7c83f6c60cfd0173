"""What a BQ76952 needs around it."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board
from packwarden.board.wiring import monitor_row


def i2c_addresses(board: Board) -> Iterator[tuple[str, int]]:
    yield "monitor.chip", 0x08


def parts_list(board: Board) -> Iterator[Row]:
    yield monitor_row(board)
    if board.monitor.shunt_mohm:
        watts = board.limits.discharge_peak_a**2 * board.monitor.shunt_mohm / 1000
        yield (
            1,
            f"shunt, {board.monitor.shunt_mohm:g} mΩ",
            f"in the negative lead; {watts:.2g} W at the peak current",
        )
    yield (
        1,
        "resistor, 10 kΩ",
        "from PACK+ to the chip's LD pin, which senses whether a load is connected",
    )
