"""The battery at its taps, and the switch that cuts our power."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from packwarden.plant import noise
from packwarden.plant.knobs import Knob, entry, member

if TYPE_CHECKING:
    from packwarden.sim.world import World


def fit(world: World) -> None:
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
