"""A VCU that calls an emergency, or is no longer heard."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from packwarden import reaction_limits
from packwarden.board.model import Board
from packwarden.components.injection import Injection

if TYPE_CHECKING:
    from packwarden.sim.simulation import Simulation


def _no_vcu_yet(simulation: Simulation) -> str:
    vcu = simulation.world.vcu
    return "" if vcu and vcu.speaks else "the VCU has not spoken yet"


def injections(board: Board) -> Iterator[Injection]:
    if board.vcu:
        silence_ms = board.vcu.timeout_ms + 60
        yield Injection(
            "VCU emergency",
            ({"vcu": "emergency"},),
            ("vcu_emergency",),
            reaction_limits.REQUEST_MS,
            _no_vcu_yet,
        )
        yield Injection("VCU silent", ({"vcu": "silent"},), ("vcu_lost",), silence_ms, _no_vcu_yet)
        yield Injection("CAN bus-off", ({"fault": "can_bus_off"},), ("vcu_lost",), silence_ms, _no_vcu_yet)
