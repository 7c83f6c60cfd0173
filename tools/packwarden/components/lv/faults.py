"""The supply leaves its limits."""

from collections.abc import Iterator

from packwarden import reaction_limits
from packwarden.board.model import Board
from packwarden.components.injection import Injection


def injections(board: Board) -> Iterator[Injection]:
    if lv := board.lv:
        low, high = {"lv_v": 0.97 * lv.min_v}, {"lv_v": 1.03 * (lv.idle_max_v or lv.max_v)}
        yield Injection("LV under-voltage", (low,), ("lv_undervoltage",), reaction_limits.SUPPLY_MS)
        yield Injection("LV over-voltage", (high,), ("lv_overvoltage",), reaction_limits.SUPPLY_MS)
