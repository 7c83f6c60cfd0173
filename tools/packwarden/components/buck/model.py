"""The stage has no chip: the plant reads its PWM pin."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.plant.buck import Stage
from packwarden.plant.supply import Supply

if TYPE_CHECKING:
    from packwarden.sim.world import World


def supply(world: World) -> Supply:
    return Stage(world.board, world.circuit, world.rates.step_ms / 1000)
