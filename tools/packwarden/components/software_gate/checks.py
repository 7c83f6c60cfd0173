"""Where a gate that shares the processor falls short."""

from collections.abc import Iterator

from packwarden.board.model import Board


def notes(board: Board) -> Iterator[str]:
    if board.full_v > 60:
        yield "the software gate shares the processor with everything else; above 60 V, use pio or external"
    if not board.chip.behaviour.hard_interrupts and board.io.watchdog is None:
        late = "" if board.states == "fets" or not board.switches else "; `bmsctl prove` fails that"
        yield f"without io.watchdog, a hung ESP32 holds its switches until its own watchdog fires, after 1 s{late}"
