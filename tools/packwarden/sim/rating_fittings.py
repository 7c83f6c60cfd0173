"""Fits a world with the ratings of its cells, resistor, FETs and heater, and with its second line of defence."""

from math import sqrt

from packwarden.board.model import numbers_of
from packwarden.plant import dc_link, fets
from packwarden.plant.cell_ratings import CellRatings
from packwarden.plant.circuit import Flow
from packwarden.plant.harm import MARGIN_C, Means, Rating
from packwarden.sim.world import World

_DIODE_WARMS_S = 1.0
_FUSE_OPENS_US = 100_000


def fit_cell_ratings(world: World) -> None:
    harness = world.harness
    ratings = CellRatings(world.board, world.circuit, world.harm, harness.sensor_cell.tolist())
    ratings.sensors_lie = lambda: 0 < world.board.sensors == len(harness.forced_c)


def fit_resistor_rating(world: World) -> None:
    link, circuit = world.board.link, world.circuit
    if not link or not isinstance(circuit, dc_link.Circuit):
        return
    rating, before_c = Rating(world.harm, "resistor", link.resistor_max_c, 1, MARGIN_C), circuit.resistor_c

    def see(flow: Flow) -> None:
        nonlocal before_c
        if circuit.resistor_c > before_c and rating.is_past(circuit.resistor_c):
            means = circuit.resistor_means()
            # Heat builds up over many steps, so a BMS that can stop it has no reaction time to plead.
            if (entry := rating.drive(flow.dt_s, circuit.resistor_c, means)) and means is Means.STOP:
                entry.preventable = True
        before_c = circuit.resistor_c

    circuit.on_advance.append(see)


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


def fit_heater_rating(world: World) -> None:
    thermal, battery = world.board.thermal, world.battery
    if not thermal or thermal.heater is None:
        return
    rating = Rating(world.harm, "heater", thermal.heater_max_c, 1, MARGIN_C)

    def see(flow: Flow) -> None:
        if battery.outside_w > 0:
            rating.drive(flow.dt_s, battery.hottest_c + thermal.heater_rise_c, Means.STOP)

    world.circuit.on_advance.append(see)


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


FITTINGS = [fit_cell_ratings, fit_resistor_rating, fit_fet_ratings, fit_heater_rating, fit_second_line]
