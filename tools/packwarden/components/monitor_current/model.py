"""The shunt's errors and its fault, in the monitor's own model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.plant.knobs import flag

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    chip, start = world.chips["monitor"], world.start
    chip.gain = start.current_gain
    chip.offset_a = 0.01 if start.current_offset_a is None else start.current_offset_a
    world.knobs["current_sensor_open"] = flag(chip, "shunt_open")
