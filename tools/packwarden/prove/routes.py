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
    stay_s: float = 0  # in the last state before the faults come, as for a charger to get going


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
        Route([*idle, ({"request": "charge"}, "charging")], stay_s=3 if board.charger else 0),
        Route([*idle, ({"request": "emergency"}, "emergency")]),
        Route([*idle, ({"request": "sleep"}, "storage")], asleep=True),
    ]


def _charger(board: Board) -> list[Route]:
    ready = [(Fields(), "ready")]
    charging = [*ready, ({"request": "charge"}, "charging")]
    routes = [
        Route([({}, "reset")]),
        Route(ready),
        Route(charging, stay_s=3),
        Route([*charging, ({"request": "stop"}, "paused")]),
        Route([*ready, ({"request": "charge"}, "charged")], Start(soc_pct=100)),
        Route([*ready, ({"request": "emergency"}, "error")]),
    ]
    if board.cycling:
        full = Start(soc_pct=min(board.cycling.high_pct + 1, 100))
        routes.append(Route([*ready, ({"request": "cycle"}, "discharging")], full))
    return routes


def _pulse(board: Board) -> list[Route]:
    start = [(Fields(), "start")]
    searching = [*start, ({"request": "charge"}, "frequency_search")]
    low = Start(soc_pct=40)
    return [
        Route([({}, "reset")]),
        Route(start),
        Route(searching, low, stay_s=3),
        Route([*searching, ({}, "duty_search")], low),
        Route([*searching, ({}, "charge")], low),
        Route([*start, ({"request": "charge"}, "complete")], Start(soc_pct=100)),
        Route([*start, ({"request": "emergency"}, "emergency")]),
    ]


def _gauge(board: Board) -> list[Route]:
    monitoring = [(Fields(), "monitoring")]
    return [
        Route([({}, "reset")]),
        Route(monitoring),
        Route([*monitoring, ({"request": "emergency"}, "emergency")]),
    ]


def _fets(board: Board) -> list[Route]:
    limits, active = board.limits, [(Fields(), "active")]
    return [
        Route([({}, "reset")]),
        Route([*active, ({"load_a": limits.charge_a / 2}, "active")]),
        Route([*active, ({"cell": 3, "cell_v": limits.cell_max_v + 0.01}, "full")]),
        Route([*active, ({"cell": 3, "cell_v": limits.cell_min_v - 0.01}, "empty")]),
        Route([*active, ({"request": "stop"}, "idle")]),
        Route([*active, ({"request": "emergency"}, "emergency")]),
    ]


ROUTES: dict[str, Callable[[Board], list[Route]]] = {
    "traction": _traction,
    "charger": _charger,
    "pulse": _pulse,
    "gauge": _gauge,
    "fets": _fets,
}
