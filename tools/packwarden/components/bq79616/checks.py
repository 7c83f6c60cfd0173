"""The BQ79616 has one baud rate."""

from collections.abc import Iterator

from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    monitor = board.monitor
    if monitor.baud != 1_000_000:
        yield f"monitor.baud = {monitor.baud}: a bq79616 speaks at 1000000 only"
