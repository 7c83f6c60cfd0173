"""An analog sensor, on an ADC so coarse that a frozen reading looks like a steady one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.components.adc_current import model as analog

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
    analog.fit(world)
    del world.knobs["current_sensor_frozen"]
