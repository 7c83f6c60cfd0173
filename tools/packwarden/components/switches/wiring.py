"""The coils, their auxiliary contacts, and the gate's lines."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    for number, relay in enumerate(board.relays, 1):
        yield Use(f"switches.relays[{number}].pin", relay.pin, "coil", f"relay {number} ({relay.role}), coil")
        if relay.aux is not None:
            purpose = f"relay {number} ({relay.role}), auxiliary contact to ground"
            yield Use(f"switches.relays[{number}].aux", relay.aux, "pulled", purpose)
    yield from wired(
        board,
        "switches",
        enable_pin=("coil", "external gate, enable"),
        reset_pin=("output", "external gate, reset"),
        second_line=("coil", "second line of defence: a fuse's heater or a shunt trip"),
    )


def parts_list(board: Board) -> Iterator[Row]:
    for number, relay in enumerate(board.relays, 1):
        contact = ", with an auxiliary contact" if relay.aux is not None else ""
        yield (
            1,
            f"switch {number}, {relay.role}{contact}",
            "its driver needs a pull-down, so that a dead pin opens it",
        )


def barriers(board: Board) -> Iterator[tuple[str, str]]:
    yield (("coils and auxiliary contacts", "the contactors' own insulation"))
