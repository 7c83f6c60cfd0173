"""The heat sinks."""

from collections.abc import Iterator

from packwarden.board.component import Row
from packwarden.board.model import Board


def parts_list(board: Board) -> Iterator[Row]:
    if board.balancing and (sink := board.balancing.heat_sink):
        yield board.pack.series, "heat sink", f"for each bleed resistor; at most {sink.k_per_w:g} K/W"
