"""How the switches fail, what FETs can carry, and the fuse of the second line. The plant has the contacts."""

from __future__ import annotations

from functools import partial
from math import sqrt
from typing import TYPE_CHECKING, Any

from packwarden.board.model import numbers_of
from packwarden.plant import fets
from packwarden.plant.circuit import Flow
from packwarden.plant.harm import Means, Rating
from packwarden.plant.knobs import flag

if TYPE_CHECKING:
    from packwarden.sim.world import World


_DIODE_WARMS_S = 1.0
_FUSE_OPENS_US = 100_000


def fit(world: World) -> None:
    fit_switches(world)
    fit_fet_ratings(world)
    fit_second_line(world)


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


def fit_fet_ratings(world: World) -> None:
    given, circuit = world.board.switches, world.circuit
    if not given or not isinstance(circuit, fets.Circuit):
        return
    diode, warm_a = Rating(world.harm, "body_diode", given.diode_a, 1), 0.0
    channel = Rating(world.harm, "fet", given.fet_a or float("inf"), 1)

    def see(flow: Flow) -> None:
        nonlocal warm_a
        # A diode's loss follows its current, and its package smooths that over about a second.
        diode_a, circuit.diode_as = circuit.diode_as / flow.dt_s, 0.0
        warm_a += (diode_a - warm_a) * flow.dt_s / (_DIODE_WARMS_S + flow.dt_s)
        if diode.is_past(min(diode_a, warm_a)):
            blocked = world.board.mask("charge" if flow.mean_a > 0 else "discharge")
            means = Means.NONE if world.switches.stuck & blocked else circuit.means(flow.mean_a)
            diode.drive(flow.dt_s, warm_a, means, numbers_of(blocked)[0])
        if channel.is_past(rms_a := sqrt(flow.square_a2)):
            channel.drive(flow.dt_s, rms_a, circuit.means(flow.mean_a))

    circuit.on_advance.append(see)


def fit_second_line(world: World) -> None:
    """A fuse in the pack's lead, with a heater. Once the heater has been on for 0.1 s, it stays open."""
    given, circuit, pcb = world.board.switches, world.circuit, world.pcb
    if not given or given.second_line is None:
        return
    pin = given.second_line

    def melt() -> None:
        if pcb.outputs.get(pin):
            circuit.fuse_open = True
            circuit.rebase()

    pcb.watch(pin, lambda level: pcb.after(_FUSE_OPENS_US, melt) if level else None)
    world.figures["final.fuse_open"] = lambda: circuit.fuse_open
