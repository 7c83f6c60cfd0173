"""The bus, with the board's controller on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.board.catalogue import model_of
from packwarden.chips.can_bus import CanBus
from packwarden.plant.knobs import flag

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    can = world.board.can
    if not can:
        return
    world.can = bus = CanBus(world.pcb, can.bit_rate, can.data_bit_rate)
    world.chips["can"] = controller = model_of(can.chip)(world.pcb, can.cs, can.crystal_hz, bus)
    world.on_power_cut.append(controller.reset)
    world.knobs |= {"can_bus_off": flag(bus, "off"), "can_no_ack": flag(bus, "unacknowledged")}
