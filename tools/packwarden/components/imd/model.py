"""The status line, which rises some time after power-on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from packwarden.plant.knobs import member

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    imd, pcb = world.board.imd, world.pcb
    if not imd:
        return
    faulty: set[Any] = set()
    ready_us = round(0.9e6 * imd.startup_s)

    def turn(_: None, value: Any) -> None:
        member(faulty)(None, value)
        show()

    def show() -> None:
        pcb.set_input(imd.pin, int(not faulty and pcb.now_us >= ready_us))

    show()
    pcb.at(ready_us, show)
    world.knobs["imd"] = turn
