"""Trip levels that the board's sensors cannot see, or see too late."""

from collections.abc import Iterator

from packwarden.board.model import Board

TEMPERATURE_LIMITS = (
    "min_temperature_c",
    "max_temperature_c",
    "charge_min_temperature_c",
    "charge_max_temperature_c",
)


def risks(board: Board) -> Iterator[str]:
    for check in (_cells, _current):
        yield from check(board)


def _cells(board: Board) -> Iterator[str]:
    limits, monitor = board.limits, board.monitor
    if limits.cell_max_v >= board.monitor_chip.most_v:
        yield (
            f"{board.stated('limits.cell_max_v')} could never trip, so the cells would be overcharged: "
            f"a {monitor.chip} measures up to {board.monitor_chip.most_v:g} V"
        )


def _current(board: Board) -> Iterator[str]:
    limits = board.limits
    if limits.flows_a < 2 * board.current_count_a:
        yield (
            f"{board.stated('limits.flows_a')} is lost in the noise, so faults would come at random: "
            f"one ADC count is {board.current_count_a:.2f} A"
        )
