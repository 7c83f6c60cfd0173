"""Puts the display's chip on the bus."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.board.catalogue import model_of

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    if display := world.board.display:
        chip = model_of(display.chip)()
        world.chips["display"] = world.pcb.i2c_chips[display.i2c_address] = chip
        world.on_power_cut.append(chip.reset)
        world.switches.listeners.append(chip.upset)
