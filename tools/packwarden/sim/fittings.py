"""Fits a world with what its board file lists: sensors, chips and lines, and the ways in which they fail."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from packwarden.chips.can_bus import CanBus
from packwarden.plant import dc_link, loads, noise
from packwarden.sim import charging_fittings, heat_fittings
from packwarden.sim.box_fittings import fit_display, fit_sd_card
from packwarden.sim.pcb import NEVER, Net
from packwarden.sim.vcu import Vcu
from packwarden.sim.world import Knob, World

_ADC_NOISE_V = 0.0008  # one count of an RP2040
_TRIP_PULSE_US = 1000
_SATURATES = 1.04  # of a current sensor's range


def flag(owner: Any, name: str, then: Callable[[], None] = lambda: None) -> Knob:
    def turn(index: None, value: Any) -> None:
        setattr(owner, name, value is not None)
        then()

    return turn


def member(members: set[int]) -> Knob:
    return lambda index, value: members.discard(index) if value is None else members.add(index)


def entry(values: dict[Any, Any]) -> Knob:
    def turn(index: int | None, value: Any) -> None:
        if value is None:
            values.pop(index, None)
        else:
            values[index] = value

    return turn


def model(name: str) -> Any:
    return import_module(f"packwarden.chips.{name}").Model


def fit_monitor(world: World) -> None:
    harness = world.harness
    world.chips["monitor"] = chip = model(world.board.monitor_chip.module)(world.pcb, world.board, harness)
    world.knobs |= {
        "cell_v": entry(harness.forced_v),
        "temperature_c": entry(harness.forced_c),
        "open_wire": lambda cell, value: entry(harness.open_wires)(cell, None if value is None else 0),
        "thermistor_open": member(harness.open_thermistors),
        "thermistor_short": member(harness.shorted_thermistors),
        "chain_cut": member(harness.cut_before),
        "chain_corrupt": lambda _, share: setattr(harness, "corrupt_share", float(share or 0)),
        "board_frozen": member(harness.frozen_boards),
        "board_restart": lambda board, value: None if value is None else chip.restart(board),
    }
    if world.board.monitor.dividers:
        del world.knobs["board_frozen"]  # a steady voltage reads the same every time on so coarse an ADC


def fit_chip_shunt(world: World) -> None:
    if not world.board.monitor.shunt_mohm:
        return
    chip, start = world.chips["monitor"], world.start
    chip.gain = start.current_gain
    chip.offset_a = 0.01 if start.current_offset_a is None else start.current_offset_a
    world.knobs["current_sensor_open"] = flag(chip, "shunt_open")


def fit_switches(world: World) -> None:
    switches, io, pcb = world.switches, world.board.io, world.pcb
    if not world.board.switches:
        return

    def fail(name: str, relay: int, value: Any) -> None:
        setattr(switches, name, getattr(switches, name) & ~(1 << relay) | (value is not None) << relay)
        switches.update()

    def show_shutdown() -> None:
        switches.update()
        if io.shutdown is not None:
            pcb.set_input(io.shutdown, None if switches.shutdown_open else 0)

    show_shutdown()
    world.knobs |= {
        "weld": partial(fail, "welded"),
        "stuck_open": partial(fail, "stuck"),
        "shutdown_circuit": flag(switches, "shutdown_open", show_shutdown),
    }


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


def fit_load(world: World) -> None:
    def turn(_: None, value: tuple[loads.Load, int] | None) -> None:
        world.circuit.set_load(*(value or (loads.constant(0.0), 0)))

    world.knobs["load"] = turn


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
    if world.rates.most_sample_hz < world.board.sample_hz:  # or the spikes would alias
        current_a = partial(circuit.filtered_a, 1_000_000 // world.rates.most_sample_hz)
    hiss = noise.stream(
        world.rng, _ADC_NOISE_V if isinstance(sensor.pin, int) else abs(per_a) * reach_a / 4000
    )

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


def fit_imd(world: World) -> None:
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


def fit_buttons(world: World) -> None:
    def press(net: Net, _: None, value: Any) -> None:
        world.pcb.set_input(net, None if value is None else 0)

    for name in ("start", "stop", "reset", "emergency"):
        if (net := getattr(world.board.io, name)) is not None:
            world.knobs[f"{name} button"] = partial(press, net)


def fit_pin_chips(world: World) -> None:
    on_bus = world.pcb.i2c_chips
    for name, chip in world.board.chips.items():
        world.chips[name] = on_bus[chip.address] = model(chip.chip)(world.pcb, name)
        world.on_power_cut.append(on_bus[chip.address].reset)  # type: ignore[attr-defined]
    unplugged: dict[int, Any] = {}

    def turn(_: None, value: Any) -> None:
        source, target = (unplugged, on_bus) if value is None else (on_bus, unplugged)
        target |= source
        source.clear()

    if world.board.i2c:
        world.knobs["i2c_lost"] = turn


def fit_can(world: World) -> None:
    can = world.board.can
    if not can:
        return
    world.can = bus = CanBus(world.pcb, can.bit_rate, can.data_bit_rate)
    world.chips["can"] = controller = model(can.chip)(world.pcb, can.cs, can.crystal_hz, bus)
    world.on_power_cut.append(controller.reset)
    world.knobs |= {"can_bus_off": flag(bus, "off"), "can_no_ack": flag(bus, "unacknowledged")}
    if world.board.vcu:
        world.vcu = vcu = Vcu(world.pcb, bus, can.base_id, can.extended)
        world.knobs["vcu"] = lambda _, state: vcu.report(state)


FITTINGS = [
    fit_monitor,
    fit_chip_shunt,
    fit_switches,
    fit_watchdog,
    fit_load,
    fit_current_sensor,
    fit_link,
    fit_lv,
    fit_imd,
    fit_buttons,
    fit_pin_chips,
    fit_display,
    fit_sd_card,
    fit_can,
    *charging_fittings.FITTINGS,
    *heat_fittings.FITTINGS,
]
