"""The faults that the matrix injects, what each must be reported as, and how fast."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from packwarden.board.catalogue import CHARGERS
from packwarden.board.model import Board
from packwarden.prove.routes import Fields
from packwarden.sim.simulation import Simulation


def _anywhere(simulation: Simulation) -> bool:
    return True


def _connected(simulation: Simulation) -> bool:
    return simulation.world.circuit.connected


def _passes(role: str) -> Callable[[Simulation], bool]:
    """Behind FETs, current flows only in a direction that is not blocked."""

    def can_happen(simulation: Simulation) -> bool:
        board, closed = simulation.board, simulation.world.switches.closed
        return bool(closed & board.mask(role)) if board.states == "fets" else _connected(simulation)

    return can_happen


def _live(simulation: Simulation) -> bool:
    return simulation.world.switches.coils in simulation.board.paths


def _vcu_heard(simulation: Simulation) -> bool:
    return bool(simulation.world.vcu and simulation.world.vcu.speaks)


@dataclass(frozen=True)
class Injection:
    name: str
    events: tuple[Fields, ...]
    codes: tuple[str, ...]  # the first cause must be one of these
    limit_ms: float | None  # from the event to the coils dropping
    can_happen: Callable[[Simulation], bool] = _anywhere
    first: bool = True  # False if it only shows once the relays have been told to open
    blocks: str = ""  # the role of a switch whose opening is enough, on a board that recovers by itself


def injections(board: Board) -> list[Injection]:
    found = [*_cells(board), *_current(board), *_supply(board), *_people(board), *_relays(board)]
    found += _charger(board)
    return [replace(row, limit_ms=board.kind.reaction_ms.get(row.name, row.limit_ms)) for row in found]


def _cells(board: Board) -> Iterator[Injection]:
    limits, last, boards = board.limits, board.pack.series, len(board.cells_per_board)
    over, under = (
        {"cell": last, "cell_v": limits.cell_max_v + 0.03},
        {"cell": 1, "cell_v": limits.cell_min_v - 0.03},
    )
    yield Injection("cell over-voltage", (over,), ("cell_overvoltage",), 100, blocks="charge")
    yield Injection("cell under-voltage", (under,), ("cell_undervoltage",), 100, blocks="discharge")
    if board.sensors:
        hot = {"sensor": board.sensors, "temperature_c": limits.max_temperature_c + 2}
        cold = {"sensor": 1, "temperature_c": limits.min_temperature_c - 2}
        yield Injection("over-temperature", (hot,), ("overtemperature",), 250)
        yield Injection("under-temperature", (cold,), ("undertemperature",), 250)
        yield Injection("open thermistor", ({"fault": "thermistor_open", "index": 1},), ("sensor",), 1000)
        yield Injection("shorted thermistor", ({"fault": "thermistor_short", "index": 1},), ("sensor",), 1000)
    yield Injection(
        "open sense wire", ({"fault": "open_wire", "index": (last + 1) // 2},), ("open_wire",), 1000
    )
    yield Injection("chain cut", ({"fault": "chain_cut", "index": boards},), ("cells_lost",), 250)
    yield Injection("chain corrupt", ({"fault": "chain_corrupt"},), ("cells_lost",), 250)
    yield Injection(
        "frozen cell board", ({"fault": "board_frozen", "index": 1},), ("sensor", "cells_lost"), 2500
    )


def _current(board: Board) -> Iterator[Injection]:
    sensor, limits, link = board.current, board.limits, board.link
    sampled_ms = 10_000 / board.sample_hz if sensor and isinstance(sensor.pin, int) else 250
    for name, amps in (
        ("over-current", limits.discharge_peak_a),
        ("charge over-current", -limits.charge_peak_a),
    ):
        yield Injection(
            name,
            ({"load_a": 1.03 * amps},),
            ("overcurrent",),
            sampled_ms,
            _passes("discharge" if amps > 0 else "charge"),
        )
    if sensor and sensor.trip_a:
        pulse = {"load_a": 1.1 * sensor.trip_a, "for_s": 0.0001}
        yield Injection("over-current line", (pulse,), ("overcurrent",), 10, _connected)
    if sensor or board.monitor.shunt_mohm:
        yield Injection("current sensor open", ({"fault": "current_sensor_open"},), ("sensor",), 500)
        yield Injection("current sensor frozen", ({"fault": "current_sensor_frozen"},), ("sensor",), 500)
    if link:
        yield Injection(
            "link short", ({"fault": "link_short"},), ("overcurrent", "sensor"), sampled_ms, _connected
        )
    if link and link.pin is not None:
        yield Injection(
            "link over-voltage", ({"link_v": 1.01 * board.link_regen_v},), ("link_voltage",), sampled_ms
        )


def _supply(board: Board) -> Iterator[Injection]:
    if board.imd:
        yield Injection("isolation", ({"fault": "imd"},), ("isolation",), 10)
    if lv := board.lv:
        yield Injection("LV under-voltage", ({"lv_v": 0.97 * lv.min_v},), ("lv_undervoltage",), 250)
        yield Injection(
            "LV over-voltage", ({"lv_v": 1.03 * (lv.idle_max_v or lv.max_v)},), ("lv_overvoltage",), 250
        )
    if board.chips:
        yield Injection("I2C lost", ({"fault": "i2c_lost"},), ("sensor", "cells_lost"), 250)
    yield Injection("control loop hangs", ({"fault": "hang"},), ("watchdog",), 150)
    if board.link or board.charger:
        yield Injection("power cut", ({"fault": "power_cycle"},), ("power_loss",), 1, _live)


def _charger(board: Board) -> Iterator[Injection]:
    if not (charger := board.charger):
        return

    def charging(simulation: Simulation) -> bool:
        return bool(simulation.world.chips["supply"].amps)

    kind, limits = CHARGERS[charger.type], board.limits
    # What only shows as missing current takes until the order has ramped up, and the wait for it is over.
    starved_ms = kind.start_ms + 2500
    silent_ms = kind.stale_ms + 250 if kind.stale_ms else starved_ms
    pulled_ms = silent_ms if charger.type == "elcon" else starved_ms
    rows: tuple[tuple[str, Fields, float], ...] = (
        ("charger silent", {"fault": "charger_silent"}, silent_ms),
        ("charger ignores us", {"fault": "charger_ignores"}, kind.settle_ms + 1250),
        ("charger fails", {"fault": "charger_failed"}, 1250 if kind.stale_ms else starved_ms),
        ("plug pulled", {"plug": False}, pulled_ms if charger.plug is None else 100),
    )
    for name, event, limit_ms in rows:
        codes = ("charger", "overcurrent") if "ignores" in name else ("charger",)
        yield Injection(name, (event,), codes, limit_ms, charging)
    if board.sensors:
        hot = {"sensor": 1, "temperature_c": limits.charge_max_temperature_c + 2}
        cold = {"sensor": board.sensors, "temperature_c": limits.charge_min_temperature_c - 2}
        yield Injection("too hot to charge", (hot,), ("overtemperature",), 250, charging)
        yield Injection("too cold to charge", (cold,), ("undertemperature",), 250, charging)


def _people(board: Board) -> Iterator[Injection]:
    yield Injection("operator's request", ({"request": "emergency"},), ("operator",), 40)
    if board.io.emergency is not None:
        yield Injection("emergency button", ({"press": "emergency"},), ("operator",), 10)
    if board.io.shutdown is not None:
        yield Injection(
            "shutdown circuit", ({"fault": "shutdown_circuit"},), ("shutdown_circuit",), 40, _live
        )
    if board.vcu:
        silence_ms = board.vcu.timeout_ms + 60
        yield Injection("VCU emergency", ({"vcu": "emergency"},), ("vcu_emergency",), 40, _vcu_heard)
        yield Injection("VCU silent", ({"vcu": "silent"},), ("vcu_lost",), silence_ms, _vcu_heard)
        yield Injection("CAN bus-off", ({"fault": "can_bus_off"},), ("vcu_lost",), silence_ms, _vcu_heard)


def _relays(board: Board) -> Iterator[Injection]:
    def driven(number: int, is_on: bool) -> Callable[[Simulation], bool]:
        return lambda simulation: simulation.world.switches.coils >> number - 1 & 1 == is_on

    for number, relay in enumerate(board.relays, 1):
        if relay.aux is not None:
            weld, stuck = ({"fault": fault, "index": number} for fault in ("weld", "stuck_open"))
            # A weld that completes a circuit may show as its current first.
            codes = ("relay_welded", "overcurrent")
            yield Injection(f"relay {number} welded", (weld,), codes, 250, driven(number, False))
            yield Injection(
                f"relay {number} stuck open", (stuck,), ("relay_stuck_open",), 250, driven(number, True)
            )
    mains = [number for number, relay in enumerate(board.relays, 1) if relay.role in ("negative", "positive")]
    if board.link and (board.can_probe or not set(mains) & set(board.blind_welds)):
        events: tuple[Fields, ...] = (
            *({"fault": "weld", "index": number} for number in mains),
            {"request": "emergency"},
        )
        yield Injection("both mains welded", events, ("relay_welded",), None, _connected, first=False)
