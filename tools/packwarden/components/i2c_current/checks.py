"""The checks of every analog sensor, and what this one is too slow for."""

from collections.abc import Iterator

from packwarden.board.model import Board
from packwarden.components.adc_current import checks as analog
from packwarden.components.adc_current import keys_of

risks = analog.risks


def range_problems(board: Board) -> Iterator[str]:
    yield from analog.range_problems(board)
    if board.link:
        pin = keys_of(board).pin
        yield f'current.pin = "{pin}": contactors need the fast path, on one of the MCU\'s own ADC pins'
