"""The chips on the bus, and its failure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from packwarden.board.catalogue import model_of

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    on_bus = world.pcb.i2c_chips
    for name, chip in world.board.chips.items():
        world.chips[name] = on_bus[chip.address] = model_of(chip.chip)(world.pcb, name)
        world.on_power_cut.append(on_bus[chip.address].reset)  # type: ignore[attr-defined]
    unplugged: dict[int, Any] = {}

    def turn(_: None, value: Any) -> None:
        source, target = (unplugged, on_bus) if value is None else (on_bus, unplugged)
        target |= source
        source.clear()

    if world.board.i2c:
        world.knobs["i2c_lost"] = turn
