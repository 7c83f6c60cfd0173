"""Fits a world with the sensors of current, link voltage and LV supply, and the ways in which they fail."""

from collections.abc import Callable
from functools import partial
from typing import Any

from packwarden.plant import dc_link, noise
from packwarden.plant.pcb import NEVER
from packwarden.sim.knobs import entry, flag, frozen, member
from packwarden.sim.world import Knob, World

_ADC_NOISE_V = 0.0008  # one count of an RP2040


_TRIP_PULSE_US = 1000


_SATURATES = 1.04  # of a current sensor's range


def fit_chip_shunt(world: World) -> None:
    if not world.board.monitor.shunt_mohm:
        return
    chip, start = world.chips["monitor"], world.start
    chip.gain = start.current_gain
    chip.offset_a = 0.01 if start.current_offset_a is None else start.current_offset_a
    world.knobs["current_sensor_open"] = flag(chip, "shunt_open")


def fit_current_sensor(world: World) -> None:
    sensor, start, circuit = world.board.current, world.start, world.circuit
    if not sensor:
        return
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
        world.rng, _ADC_NOISE_V if isinstance(sensor.pin, int) else abs(per_a) * reach_a / 4000
    )
    # At slow rates a sample stands for many, or the spikes would alias and the zero would be learned badly.
    if (hz := world.rates.most_sample_hz) < world.board.sample_hz:
        current_a = partial(circuit.filtered_a, 1_000_000 // hz)
        if isinstance(sensor.pin, int):
            count_v = world.board.chip.adc_full_mv / 4096_000
            hiss = noise.of_means(world.rng, _ADC_NOISE_V, world.board.sample_hz // hz, count_v)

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
    if not isinstance(sensor.pin, int):
        del world.knobs["current_sensor_frozen"]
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


def fit_link(world: World) -> None:
    link, circuit = world.board.link, world.circuit
    if not link or not isinstance(circuit, dc_link.Circuit):
        return
    world.knobs["link_short"] = flag(circuit, "shorted", circuit.rebase)
    world.knobs["resistor_open"] = flag(circuit, "resistor_open", circuit.rebase)
    world.figures["peak.resistor_c"] = lambda: circuit.peak_resistor_c
    if link.pin is not None:
        forced: dict[None, float] = {}
        hiss, link_v, zero_v, divider = (
            noise.stream(world.rng, _ADC_NOISE_V),
            circuit.link_v,
            link.zero_v,
            link.divider,
        )
        world.pcb.analog_sources[link.pin] = lambda: (
            zero_v + (forced[None] if forced else link_v()) / divider + hiss()
        )
        world.knobs["link_v"] = entry(forced)
        world.knobs["link_stuck"] = frozen(forced, lambda _: forced.get(None, link_v()))


def fit_lv(world: World) -> None:
    lv = world.board.lv
    if not lv:
        return
    taps: list[Any] = [*lv.taps, lv]
    was_cut = False
    forced: dict[None, float] = {}
    flat: set[int] = set()
    hiss = noise.stream(world.rng, _ADC_NOISE_V / 2)

    def tap_v(count: int, divider: float) -> float:
        cell_v = forced.get(None, 0.35 * lv.min_v + 0.65 * lv.max_v) / len(taps)
        return (cell_v * count + sum(2.5 - cell_v for cell in flat if cell < count)) / divider + hiss()

    def then_repower(knob: Knob) -> Knob:
        def turn(index: Any, value: Any) -> None:
            nonlocal was_cut
            knob(index, value)
            if was_cut and not flat and tap_v(len(taps), 1) > lv.min_v:
                was_cut = False
                world.set_power(True)

        return turn

    def cut() -> None:
        nonlocal was_cut
        was_cut = True
        world.set_power(False)

    for count, tap in enumerate(taps, 1):
        world.pcb.analog_sources[tap.pin] = partial(tap_v, count, tap.divider)
    world.knobs |= {"lv_v": then_repower(entry(forced)), "lv_cell_flat": then_repower(member(flat))}
    if lv.cut_pin is not None:
        world.pcb.watch(lv.cut_pin, lambda level: world.pcb.after(1000, cut) if level else None)
