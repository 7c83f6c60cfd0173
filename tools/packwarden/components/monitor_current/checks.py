"""Only some monitors have a shunt."""

from collections.abc import Iterator

from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    if board.current and not board.monitor_chip.has_shunt:
        yield f'current.type = "monitor": a {board.monitor.chip} does not measure current'
