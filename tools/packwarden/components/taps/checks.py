"""Whether the dividers suit the cells and the ADC."""

from collections.abc import Iterator

from packwarden.board.model import Board
from packwarden.components.taps import TAP_RANGE_V


def problems(board: Board) -> Iterator[str]:
    monitor = board.monitor
    if monitor.dividers and len(monitor.dividers) != board.pack.series:
        yield f"monitor.dividers needs {board.pack.series} values, one for the top of each cell"
    for number, divider in enumerate(monitor.dividers or (), 1):
        volts = 1.02 * number * board.limits.cell_max_v / divider
        if volts >= TAP_RANGE_V:
            yield (
                f"monitor.dividers[{number}] = {divider:g} is too small: just past limits.cell_max_v it puts "
                f"{volts:.2f} V on an input that reads {TAP_RANGE_V} V"
            )


def risks(board: Board) -> Iterator[str]:
    limits, monitor = board.limits, board.monitor
    for number, divider in enumerate(monitor.dividers or (), 1):
        if (step_v := divider * TAP_RANGE_V / 2048) > limits.cell_max_v / 100:
            yield (
                f"monitor.dividers[{number}] = {divider:g} is too large: one ADC count is {step_v:.2f} V, "
                "so a cell could pass its limit unseen"
            )
