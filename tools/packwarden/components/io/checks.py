"""Whether the buttons and the external watchdog suit the rest of the board."""

from collections.abc import Iterator

from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    io = board.io
    if io.start is not None and board.vcu:
        yield "io.start is for a board without [vcu]: with one, only the VCU starts a run"
    if io.watchdog is not None and board.switches and io.watchdog_ms < board.switches.heartbeat_ms + 10:
        yield f"io.watchdog_ms = {io.watchdog_ms} must be 10 ms more than switches.heartbeat_ms"
