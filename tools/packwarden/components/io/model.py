"""The buttons and the external watchdog."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from packwarden.board.keys import Net

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    fit_watchdog(world)
    fit_buttons(world)


def fit_watchdog(world: World) -> None:
    """A retriggerable timer in the supply of the main coils."""
    io, pcb, switches = world.board.io, world.pcb, world.switches
    if io.watchdog is None:
        return
    timeout_us = 1000 * max(io.watchdog_ms, world.config["gate"]["heartbeat_ms"] + 10)
    due_us = 0
    switches.watchdog_open = True

    def edge(level: int | None) -> None:
        nonlocal due_us
        if level is not None:
            due_us = pcb.now_us + timeout_us
            if switches.watchdog_open:
                pcb.after(10, close)  # no timer chip and switch act in the same instant

    def close() -> None:
        if switches.watchdog_open:
            switches.watchdog_open = False
            switches.update()
            pcb.at(due_us, expire)

    def expire() -> None:
        if pcb.now_us < due_us:
            pcb.at(due_us, expire)
        else:
            switches.watchdog_open = True
            switches.update()

    pcb.watch(io.watchdog, edge)


def fit_buttons(world: World) -> None:
    def press(net: Net, _: None, value: Any) -> None:
        world.pcb.set_input(net, None if value is None else 0)

    for name in ("start", "stop", "reset", "emergency"):
        if (net := getattr(world.board.io, name)) is not None:
            world.knobs[f"{name} button"] = partial(press, net)
