"""How the fault matrix gets each kind of system into each of its states."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from packwarden.board.model import Board
from packwarden.sim.scenario import Start

Fields = dict[str, Any]


@dataclass
class Route:
    """Each leg is the keys of an event (or none), and the state that it leads to. The last is the goal."""

    legs: list[tuple[Fields, str]]
    start: Start = field(default_factory=lambda: Start(soc_pct=60))
    asleep: bool = False  # nothing is watched there, so faults need only leave the pack disconnected


def _traction(board: Board) -> list[Route]:
    def asks(vcu: str, **fields: Any) -> Fields:
        return fields | ({"vcu": vcu} if board.vcu else {})

    idle = [(asks("idle"), "idle")]
    precharge = [*idle, ({"vcu": "ready"} if board.vcu else {"request": "run"}, "precharge")]
    active = [*precharge, ({}, "active")]
    driving = [*active, (asks("run", load_a=board.limits.charge_a / 2), "active")]
    return [
        Route([({}, "reset")]),
        Route(idle),
        Route(precharge),
        Route(driving),
        Route([*active, (asks("braking", request="regen", load_a=-board.limits.charge_a / 2), "regen")]),
        Route([*active, (asks("stop", request="discharge"), "discharge")]),
        Route([*idle, ({"request": "charge"}, "charging")]),
        Route([*idle, ({"request": "emergency"}, "emergency")]),
        Route([*idle, ({"request": "sleep"}, "storage")], asleep=True),
    ]


ROUTES: dict[str, Callable[[Board], list[Route]]] = {"traction": _traction}
