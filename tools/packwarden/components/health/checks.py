"""Whether a board learns its cells' health."""

from collections.abc import Iterator

from packwarden.board.model import Board

_MOST_LARGE_PARTS = 2


def is_learned(board: Board) -> bool:
    wanted = _has_room(board) if board.health.enabled is None else board.health.enabled
    return bool(wanted and board.current_sensor)


def _has_room(board: Board) -> bool:
    large = [part for part in (board.can, board.charger, board.log, board.display, board.lv) if part]
    return not board.chip.small_heap or len(large) <= _MOST_LARGE_PARTS


def notes(board: Board) -> Iterator[str]:
    if board.pack.series < 2 or _has_room(board):
        return
    if board.health.enabled is None:
        yield f"the cells' health is not learned: beside the other parts, an {board.chip.name} has no heap for it"
    elif board.health.enabled:
        yield f"health.enabled = true: beside the other parts, an {board.chip.name} may have no heap to start"
