"""What the probes give, and how they fail."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from packwarden.components.ds18b20 import model as ds18b20
from packwarden.plant import noise

if TYPE_CHECKING:
    from packwarden.sim.world import World


_TMP36_NOISE_V = 0.0008


def fit(world: World) -> None:
    probes, harness = world.board.probes, world.harness
    if not probes:
        return

    def celsius(sensor: int) -> float | None:
        return None if sensor in harness.open_thermistors else float(harness.sensor_temperatures_c()[sensor])

    def tmp36_v(sensor: int) -> float:
        found = celsius(sensor)
        return 0.0 if found is None or sensor in harness.shorted_thermistors else 0.5 + found / 100 + hiss()

    hiss = noise.stream(world.rng, _TMP36_NOISE_V)
    for sensor, pin in enumerate(probes.pins or ()):
        world.pcb.analog_sources[pin] = partial(tmp36_v, sensor)
    if probes.tx is not None:
        chip = ds18b20.Model(
            world.pcb, probes.tx, partial(celsius, 0), lambda: bool(harness.shorted_thermistors)
        )
        world.on_power_cut.append(chip.reset)
