"""Fits a world with the sensors of current, link voltage and LV supply, and the ways in which they fail."""

from functools import partial
from typing import Any

from packwarden.plant import dc_link, noise
from packwarden.plant.knobs import Knob, entry, flag, frozen, member
from packwarden.sim.world import World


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
            noise.stream(world.rng, noise.ADC_V),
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
    hiss = noise.stream(world.rng, noise.ADC_V / 2)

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
