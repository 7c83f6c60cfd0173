"""A fault that `prove` injects, as a component's faults.py describes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from packwarden.sim.simulation import Simulation

Fields = dict[str, Any]  # the keys of a scenario's event
# Gives the reason why a fault is not injected into this simulation as it stands, or "".
Obstacle = Callable[["Simulation"], str]


def _nothing(simulation: Simulation) -> str:
    return ""


def disconnected(simulation: Simulation) -> str:
    return "" if simulation.world.circuit.connected else "the switches are open, so no load can draw current"


def not_live(simulation: Simulation) -> str:
    live = simulation.world.switches.coils in simulation.board.paths
    return "" if live else "it is only a fault while the pack is connected"


@dataclass(frozen=True)
class Injection:
    name: str
    events: tuple[Fields, ...]
    codes: tuple[str, ...]  # the first cause must be one of these
    limit_ms: float | None  # from the event to the coils dropping
    obstacle: Obstacle = _nothing
    index: int | None = None  # that the first of those codes must name
    blocks: float = 0  # behind FETs, the sign of the current that it is enough to block
