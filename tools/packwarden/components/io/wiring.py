"""Their pins, and the external watchdog."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board

_COLOURS = ("red", "green", "blue")


def uses(board: Board) -> Iterator[Use]:
    yield from wired(
        board,
        "io",
        emergency=("pulled", "emergency button to ground"),
        start=("pulled", "start button to ground"),
        stop=("pulled", "stop button to ground"),
        reset=("pulled", "reset button to ground"),
        shutdown=("pulled", "shutdown circuit, low when closed"),
        bms_ok=("coil", "BMS-OK, high when well"),
        watchdog=("output", "external watchdog"),
        hv_lamp=("output", "HV lamp"),
        imd_lamp=("output", "IMD lamp"),
        beeper=("output", "beeper"),
    )
    for number, net in enumerate(board.io.state_lamp or [], 1):
        yield Use(f"io.state_lamp[{number}]", net, "output", f"state lamp, {_COLOURS[number - 1]}")


def parts_list(board: Board) -> Iterator[Row]:
    if board.io.watchdog is not None:
        yield (
            1,
            "retriggerable timer",
            f"cuts the main coils' supply {board.io.watchdog_ms} ms after the last edge",
        )
