"""A Genesys, with the plant's chopper behind it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.components.genesys import model as genesys
from packwarden.plant.chopper import Chopper
from packwarden.plant.supply import Supply

if TYPE_CHECKING:
    from packwarden.sim.world import World


def supply(world: World) -> Supply:
    return genesys.connect(world, Chopper(world.board, world.circuit))
