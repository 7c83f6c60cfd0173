"""The sensor's pins and its line in the parts list."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board
from packwarden.board.wiring import text
from packwarden.components.adc_current import keys_of


def uses(board: Board) -> Iterator[Use]:
    yield from wired(board, "current", pin=("adc", "pack current"))
    for number, pin in enumerate(board.trip_pins, 1):
        yield Use(f"current.trip_pins[{number}]", pin, "input", "over-current line, active low")


def parts_list(board: Board) -> Iterator[Row]:
    sensor = keys_of(board)
    divider = f"divider {sensor.divider:g}:1; " if sensor.divider != 1 else ""
    yield (
        1,
        text(sensor.sensor),
        f"{sensor.mv_per_a:g} mV/A; {divider}unplugged, its pin must "
        + ("fall to 0 V" if sensor.zero_v else "be pulled up to the supply, through 1 MΩ"),
    )


def barriers(board: Board) -> Iterator[tuple[str, str]]:
    yield "pack current", "the Hall sensor's own insulation; a shunt needs an isolation amplifier"
