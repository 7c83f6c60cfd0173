"""Fits a world with its charger, whichever it is, and the figures by which a charge is judged."""

from collections.abc import Callable
from functools import partial
from typing import Any

from packwarden.board.catalogue import CHARGERS
from packwarden.board.charging_schema import Charger
from packwarden.plant.supply import Supply
from packwarden.sim.world import World

# For a charger that is a line in `CHARGERS`, and has no folder.
_SUPPLIES: dict[str, Callable[[World, Charger], Supply]] = {}


def fit_charger(world: World) -> None:
    if not (charger := world.board.charger):
        return
    supply = CHARGERS[charger.type].supply(world) or _SUPPLIES[charger.type](world, charger)
    world.chips["supply"] = supply
    world.on_tick.append(supply.update)

    def fail(name: str, _: None, value: Any) -> None:
        setattr(supply, name, value is not None)
        supply.update()

    def plug(plugged: bool) -> None:
        supply.plugged = plugged
        supply.update()
        if charger.plug is not None:
            world.pcb.set_input(charger.plug, 0 if plugged else None)

    def asked(request: str) -> None:
        # A bench charger's start button works too, so its leads are always on. A vehicle is unplugged to drive.
        if request in ("charge", "cycle"):
            plug(True)
        elif request == "run" and world.board.link and not world.switches.coils & world.switches.mains:
            plug(False)

    plug(not world.board.link and charger.plug is None)
    world.on_request.append(asked)
    world.knobs |= {
        "plug": lambda _, value: plug(not supply.plugged if value is None else value),
        "charger_silent": partial(fail, "silent"),
        "charger_ignores": partial(fail, "ignores"),
        "charger_failed": partial(fail, "failed"),
    }
    world.figures |= {
        "peak.charger_a": lambda: supply.peak_a,
        "final.charger_a": lambda: supply.amps,
        "final.charged_ah": lambda: supply.given_as / 3600,
        "final.charged_s": lambda: supply.given_s,
        "final.highest_soc_pct": lambda: float(world.battery.soc_pct.max()),
    }
