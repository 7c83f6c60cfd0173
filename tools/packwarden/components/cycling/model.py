"""The load, on the charger's side of the relay."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    if not (cycling := world.board.cycling):
        return

    def switch(level: int | None) -> None:
        world.chips["supply"].drawn_a = cycling.load_a if level else 0.0
        world.chips["supply"].update()

    world.pcb.watch(cycling.pin, switch)
