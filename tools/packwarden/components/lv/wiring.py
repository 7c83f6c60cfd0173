"""The dividers, and the line that cuts our power."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    yield from wired(board, "lv", pin=("adc", "LV battery"), cut_pin=("coil", "cut our own power"))
    for number, tap in enumerate(board.lv.taps if board.lv else [], 1):
        yield Use(f"lv.taps[{number}].pin", tap.pin, "adc", f"top of LV cell {number}")


def parts_list(board: Board) -> Iterator[Row]:
    if board.lv:
        dividers = ", ".join(f"{tap.divider:g}:1" for tap in [*board.lv.taps, board.lv])  # type: ignore[attr-defined]
        yield len(board.lv.taps) + 1, "LV divider", dividers
