"""The sensor's output with its offset, noise and clipping, and its over-current lines."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from packwarden.components.adc_current import keys_of
from packwarden.plant import noise
from packwarden.plant.knobs import entry
from packwarden.plant.pcb import NEVER

if TYPE_CHECKING:
    from packwarden.sim.world import World


_TRIP_PULSE_US = 1000
_SATURATES = 1.04  # of a current sensor's range


def fit(world: World) -> None:
    sensor, start, circuit = keys_of(world.board), world.start, world.circuit
    is_shunt = not sensor.zero_v  # it has no offset of its own, and a pull-up shows an open wire
    offset_a = (
        sensor.range_a / (10_000 if is_shunt else 1000)
        if start.current_offset_a is None
        else start.current_offset_a
    )
    per_a = sensor.mv_per_a / 1000 / sensor.divider
    zero_v, gain = sensor.zero_v / sensor.divider + offset_a * per_a, per_a * start.current_gain
    reach_a = _SATURATES * sensor.range_a
    current_a: Callable[[], float] = circuit.current_a
    hiss = noise.stream(
        world.rng, noise.ADC_V if isinstance(sensor.pin, int) else abs(per_a) * reach_a / 4000
    )
    # At slow rates a sample stands for many, or the spikes would alias and the zero would be learned badly.
    if (hz := world.rates.most_sample_hz) < world.board.sample_hz:
        current_a = partial(circuit.filtered_a, 1_000_000 // hz)
        if isinstance(sensor.pin, int):
            count_v = world.board.chip.adc_full_mv / 4096_000
            hiss = noise.of_means(world.rng, noise.ADC_V, world.board.sample_hz // hz, count_v)

    def sound() -> float:
        amps = current_a()
        return zero_v + gain * (reach_a if amps > reach_a else -reach_a if amps < -reach_a else amps) + hiss()

    sources, broken = world.pcb.analog_sources, dict[str, float]()

    def fail(name: str, _: None, value: Any) -> None:
        entry(broken)(name, None if value is None else 3.3 * is_shunt if name == "open" else sound())
        sources[sensor.pin] = (lambda: min(broken.values())) if broken else sound

    sources[sensor.pin] = sound
    world.knobs |= {
        "current_sensor_open": partial(fail, "open"),
        "current_sensor_frozen": partial(fail, "frozen"),
    }
    if sensor.trip_a:
        _fit_trip_lines(world, sensor.trip_pins, sensor.trip_a)


def _fit_trip_lines(world: World, pins: list[int], trip_a: float) -> None:
    pcb, circuit = world.pcb, world.circuit
    held_us = dict.fromkeys(pins, 0)
    planned_us = NEVER

    def look() -> None:
        nonlocal planned_us
        amps, now_us = circuit.current_a(), pcb.now_us
        if abs(amps) > trip_a:
            held_us[pins[-1] if amps < 0 else pins[0]] = now_us + _TRIP_PULSE_US
        for pin, until_us in held_us.items():
            pcb.set_input(pin, 0 if now_us < until_us else None)
        start_us = circuit.load_start_us
        crossing_us = start_us + circuit.load.next_crossing_us(now_us - start_us, trip_a)
        next_us = min([crossing_us, *(until_us for until_us in held_us.values() if until_us > now_us)])
        if next_us < NEVER and (planned_us <= now_us or next_us < planned_us):
            planned_us = next_us
            pcb.at(next_us, look)

    circuit.listeners.append(look)
