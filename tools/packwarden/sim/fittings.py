"""Fits a world with what its board file lists: sensors, chips and lines, and the ways in which they fail."""

from functools import partial
from importlib import import_module
from typing import Any

from packwarden.board.catalogue import OTHERS
from packwarden.chips.can_bus import CanBus
from packwarden.plant import loads
from packwarden.plant.knobs import entry, flag, frozen, member
from packwarden.plant.pcb import Net
from packwarden.sim import charging_fittings, heat_fittings, rating_fittings
from packwarden.sim.analog_fittings import fit_link, fit_lv
from packwarden.sim.box_fittings import fit_display, fit_sd_card
from packwarden.sim.vcu import Vcu
from packwarden.sim.world import World


def model(name: str) -> Any:
    """A chip that has no folder has its model in `packwarden.chips`."""
    found = next((each.file("model") for each in OTHERS if each.name == name), None)
    return (found or import_module(f"packwarden.chips.{name}")).Model


def fit_monitor(world: World) -> None:
    harness = world.harness
    world.chips["monitor"] = chip = world.board.monitor_chip.model(world)
    world.knobs |= {
        "cell_v": entry(harness.forced_v),
        "temperature_c": entry(harness.forced_c),
        "open_wire": harness.open_wire,
        "open_bottom_wire": harness.open_bottom_wire,
        "cell_stuck": frozen(harness.forced_v, lambda cell: float(harness.cell_volts(0)[cell])),
        "thermistor_stuck": frozen(harness.forced_c, lambda at: float(harness.sensor_temperatures_c()[at])),
        "thermistor_open": member(harness.open_thermistors),
        "thermistor_short": member(harness.shorted_thermistors),
        "chain_cut": member(harness.cut_before),
        "chain_corrupt": lambda _, share: setattr(harness, "corrupt_share", float(share or 0)),
        "board_frozen": member(harness.frozen_boards),
        "board_restart": lambda board, value: None if value is None else chip.restart(board),
    }
    if world.board.monitor_chip.coarse:
        del world.knobs["board_frozen"]  # a steady voltage reads the same every time on so coarse an ADC
        del world.knobs["open_bottom_wire"]  # that wire is the ADC's own ground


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


def fit_load(world: World) -> None:
    def turn(_: None, value: tuple[loads.Load, int] | None) -> None:
        world.circuit.set_load(*(value or (loads.constant(0.0), 0)))

    world.knobs["load"] = turn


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


def fit_components(world: World) -> None:
    """The bus comes first, because other components can be on it."""
    for component in world.board.components("can"):
        component.fit(world)


FITTINGS = [
    fit_monitor,
    fit_switches,
    fit_watchdog,
    fit_load,
    fit_link,
    fit_lv,
    fit_imd,
    fit_buttons,
    fit_pin_chips,
    fit_display,
    fit_sd_card,
    fit_can,
    fit_components,
    *charging_fittings.FITTINGS,
    *heat_fittings.FITTINGS,
    *rating_fittings.FITTINGS,
]
