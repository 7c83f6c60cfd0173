"""A weld and a stuck contact on each relay that has an auxiliary contact."""

from collections.abc import Iterator

from packwarden import reaction_limits
from packwarden.board.model import Board
from packwarden.components.injection import Injection, Obstacle


def injections(board: Board) -> Iterator[Injection]:
    def unless_driven(number: int, is_on: bool) -> Obstacle:
        reason = (
            f"the relay is meant to be {'open' if is_on else 'closed'} there; the switch faults follow it on"
        )
        return lambda simulation: "" if simulation.world.switches.coils >> number - 1 & 1 == is_on else reason

    for number, relay in enumerate(board.relays, 1):
        if relay.aux is not None:
            # A weld that completes a circuit may show as its current first.
            for name, fault, codes in (
                ("welded", "weld", ("relay_welded", "overcurrent")),
                ("stuck open", "stuck_open", ("relay_stuck_open",)),
            ):
                events, obstacle = (
                    ({"fault": fault, "index": number},),
                    unless_driven(number, fault != "weld"),
                )
                yield Injection(
                    f"relay {number} {name}", events, codes, reaction_limits.CONTACT_MS, obstacle, number
                )
