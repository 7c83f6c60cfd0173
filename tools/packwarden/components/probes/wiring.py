"""The probes' pins."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    yield from wired(
        board,
        "probes",
        tx=("output", "1-Wire, through a diode"),
        rx=("input", "1-Wire, with a 4.7 kΩ pull-up"),
    )
    for number, net in enumerate(board.probes.pins or [] if board.probes else [], 1):
        yield Use(f"probes.pins[{number}]", net, "adc", f"temperature sensor {number}")


def parts_list(board: Board) -> Iterator[Row]:
    if board.probes:
        yield board.sensors, board.probes.chip, "on the cells"
