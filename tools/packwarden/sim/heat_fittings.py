"""Fits a world with what heats, cools and ages its cells, and with the probes that take their temperature."""

from functools import partial

import numpy as np

from packwarden.components.ds18b20 import model as ds18b20
from packwarden.plant import noise
from packwarden.plant.ageing import Ageing
from packwarden.plant.harm import MARGIN_C, Means, Rating
from packwarden.sim.world import World

_FAN_COOLS = 3  # times as fast as still air
_TMP36_NOISE_V = 0.0008
_EVERY_US = 1_000_000


def fit_probes(world: World) -> None:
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


def fit_thermal(world: World) -> None:
    thermal, battery, pcb = world.board.thermal, world.battery, world.pcb
    if not thermal:
        return
    still_air_s = battery.cooling_s

    def switch(_: int | None) -> None:
        fan, heater, cooler = (
            pin is not None and bool(pcb.outputs.get(pin))
            for pin in (thermal.fan, thermal.heater, thermal.cooler)
        )
        battery.cooling_s = still_air_s / (_FAN_COOLS if fan else 1)
        watts = heater * (thermal.heater_w or 0) - cooler * (thermal.cooler_w or 0)
        battery.outside_w = watts / world.board.pack.series

    for pin in (thermal.fan, thermal.heater, thermal.cooler):
        if pin is not None:
            pcb.watch(pin, switch)


def fit_heat_sinks(world: World) -> None:
    balancing, harness, battery = world.board.balancing, world.harness, world.battery
    if not balancing or not (sink := balancing.heat_sink):
        return
    rise_k, taken_as = np.zeros(len(battery.soc_pct)), harness.balanced_as.copy()
    peak_c, rating = battery.ambient_c, Rating(world.harm, "bleed_resistor", sink.max_c, 1, MARGIN_C)

    def warm() -> None:
        nonlocal peak_c
        joules = (harness.balanced_as - taken_as) * battery.source_v
        taken_as[:] = harness.balanced_as
        rise_k[:] += (joules - rise_k / sink.k_per_w * _EVERY_US / 1e6) / sink.j_per_k
        peak_c = max(peak_c, battery.ambient_c + float(rise_k.max()))
        if joules[at := int(rise_k.argmax())]:
            rating.drive(_EVERY_US / 1e6, battery.ambient_c + float(rise_k[at]), Means.STOP, at + 1)
        world.pcb.after(_EVERY_US, warm)

    warm()
    world.figures["peak.heat_sink_c"] = lambda: peak_c


def fit_ageing(world: World) -> None:
    board, battery = world.board, world.battery
    if board.cell.chemistry != "lifepo4":
        return
    ageing, new_as = Ageing(), battery.capacity_as

    def age() -> None:
        if rate_c := world.circuit.current_a() / (board.cell.capacity_ah * board.pack.parallel):
            ageing.add(_EVERY_US / 1e6, rate_c, float(battery.temperature_c.mean()))
            battery.capacity_as = new_as * max(1 - ageing.fade_pct / 100, 0.1)
        world.pcb.after(_EVERY_US, age)

    age()
    world.figures["final.fade_pct"] = lambda: ageing.fade_pct


FITTINGS = [fit_probes, fit_thermal, fit_heat_sinks, fit_ageing]
