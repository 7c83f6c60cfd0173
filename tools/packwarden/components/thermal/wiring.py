"""The three outputs."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    yield from wired(
        board, "thermal", fan=("output", "fan"), heater=("coil", "heater"), cooler=("coil", "cooler")
    )


def parts_list(board: Board) -> Iterator[Row]:
    if thermal := board.thermal:
        if thermal.fan is not None:
            yield 1, "fan", "across the cells"
        if thermal.heater is not None:
            yield 1, f"heater, {thermal.heater_w:g} W", "with a thermal fuse; not fed from the pack"
        if thermal.cooler is not None:
            yield 1, f"cooler, {thermal.cooler_w:g} W", "not fed from the pack"
