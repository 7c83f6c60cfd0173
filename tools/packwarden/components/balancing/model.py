"""The figures by which balancing is judged, and the heat sinks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from packwarden.plant.harm import MARGIN_C, Means, Rating

if TYPE_CHECKING:
    from packwarden.sim.world import World


_EVERY_US = 1_000_000


def fit(world: World) -> None:
    fit_balancing(world)
    fit_heat_sinks(world)


def fit_balancing(world: World) -> None:
    if not world.board.balancing:
        return
    harness, lowest = world.harness, int(world.battery.source_v.argmin())
    world.figures |= {
        "peak.bleed_w": lambda: harness.peak_bleed_w,
        "final.most_bled_ah": lambda: float(harness.balanced_as.max()) / 3600,
        "final.lowest_bled_ah": lambda: float(harness.balanced_as[lowest]) / 3600,
    }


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
