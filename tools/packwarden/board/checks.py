"""Whether a board file's parts fit together: limits against the cell, levels against sensors, switches, buses."""

from collections.abc import Iterator
from itertools import pairwise

from bms.drivers.can_timing import mcp2515_timing, mcp2518fd_timing
from bms.telemetry import messages
from packwarden.board import analog_checks, charging_checks, pin_notes, pins, small_sensors
from packwarden.board.catalogue import MONITORS
from packwarden.board.model import Board, numbers_of
from packwarden.board.rates import STEP_MS
from packwarden.tomlfile import suggest

_WATCHED_SHARE = 0.3  # of the cells, as Formula Student asks


def problems(board: Board) -> Iterator[str]:
    for check in (_against_the_cell, _limits, _monitor, _thermistors, pins.problems, _can, _io):
        yield from check(board)
    yield from charging_checks.problems(board)
    yield from small_sensors.problems(board)
    for component in board.components():
        yield from component.problems(board)
    switches = list(_switches(board))
    yield from switches or _gate(board)
    # Ranges can only be judged on pins that exist.
    if not any(pins.problems(board)):
        yield from analog_checks.problems(board)
        for component in board.components():
            yield from component.range_problems(board)


def notes(board: Board) -> Iterator[str]:
    """What a valid board cannot do."""
    unrated = [name for name, value in board.cell.ratings.model_dump().items() if value is None]
    if unrated:
        yield (
            f'cell "{board.cell.name}" gives no rating for {", ".join(unrated)}: those limits are unchecked, '
            "beyond what its chemistry allows"
        )
    if not board.sensors:
        yield "there are no thermistors: the temperature limits are not enforced"
    elif board.sensors < _WATCHED_SHARE * board.pack.series:
        yield (
            f"only {board.sensors} of the {board.pack.series} series positions have a temperature sensor: "
            "a hot cell between them does not show"
        )
    if board.cell.chemistry == "lifepo4" and board.pack.series > 1:
        yield (
            "on LiFePO4, a cell reading that sticks during a steady current shows only at the next step in "
            "that current: until then, that cell can be overcharged"
        )
    if board.switches and board.blind_welds and not (board.link and board.link.pin is not None):
        yield (
            f"at rest, a current below limits.flows_a = {board.limits.flows_a:g} through welded switches "
            "is taken for the sensor's offset"
        )
    if not board.switches:
        yield "there are no switches: a broken limit raises an alarm, and the current goes on"
    if not board.current_sensor:
        yield "there is no current sensor: the current limits are not enforced"
    if board.link and board.blind_welds:
        relays = ", ".join(f"{n} ({board.relays[n - 1].role})" for n in board.blind_welds)
        seen = "both mains welded shows in a discharge probe" if board.can_probe else "nor do two"
        yield f"no auxiliary contact on relay {relays}: one weld there does not show while it is open; {seen}"
    if board.link and board.discharge_delay_s:
        yield (
            f"no discharge relay: another path must put {board.link.resistor_ohm:g} Ω across the link, "
            f"{board.discharge_delay_s:g} s after the contacts open; sooner would undo the precharge"
        )
    if board.link and board.link.pin is None:
        yield "the link voltage is not sensed: precharge is judged by time and current alone"
    if board.gate == "software" and board.full_v > 60:
        yield "the software gate shares the processor with everything else; above 60 V, use pio or external"
    if board.gate == "software" and not board.chip.behaviour.hard_interrupts and board.io.watchdog is None:
        late = "" if board.states == "fets" or not board.switches else "; `bmsctl prove` fails that"
        yield f"without io.watchdog, a hung ESP32 holds its switches until its own watchdog fires, after 1 s{late}"
    for component in board.components():
        yield from component.notes(board)
    yield from pin_notes.notes(board)


def _against_the_cell(board: Board) -> Iterator[str]:
    limits, rated, parallel = board.limits, board.cell.ratings, board.pack.parallel
    rows = (
        ("cell_min_v", rated.min_v, "below", "V"),
        ("cell_max_v", rated.max_v, "above", "V"),
        ("min_temperature_c", rated.min_temperature_c, "below", "°C"),
        ("max_temperature_c", rated.max_temperature_c, "above", "°C"),
        ("charge_min_temperature_c", rated.charge_min_temperature_c, "below", "°C"),
        ("charge_max_temperature_c", rated.charge_max_temperature_c, "above", "°C"),
        ("discharge_peak_a", rated.discharge_pulse_a or rated.discharge_a, "above", "A"),
        ("discharge_a" if limits.discharge_a else "discharge_peak_a", rated.discharge_a, "above", "A"),
        ("charge_peak_a", rated.charge_pulse_a or rated.charge_a, "above", "A"),
        ("charge_a", rated.charge_a, "above", "A"),
    )
    for name, rating, side, unit in rows:
        value = getattr(limits, name)
        if rating is None:
            continue
        allowed = rating * parallel if unit == "A" else rating
        if (value - allowed if side == "above" else allowed - value) > 1e-9:
            times = f" with {parallel} in parallel" if unit == "A" and parallel > 1 else ""
            yield (
                f'limits.{name} = {value:g} is {side} the {allowed:g} {unit} that cell "{board.cell.name}" '
                f"allows{times}"
            )
    if board.cell.chemistry != "lead-acid":
        if limits.charge_min_temperature_c < 0 and rated.charge_min_temperature_c is None:
            yield f"limits.charge_min_temperature_c = {limits.charge_min_temperature_c:g}: lithium needs 0 °C"
        if limits.cell_max_v >= board.monitor_chip.most_v:
            yield f"limits.cell_max_v = {limits.cell_max_v:g} is beyond what the {board.monitor.chip} measures"


def _limits(board: Board) -> Iterator[str]:
    limits = board.limits
    for low, high, may_equal in (
        ("cell_min_v", "cell_max_v", False),
        ("min_temperature_c", "max_temperature_c", False),
        ("charge_min_temperature_c", "charge_max_temperature_c", False),
        ("discharge_a", "discharge_peak_a", True),
        ("charge_a", "charge_peak_a", True),
        ("charging_a", "charge_peak_a", True),
    ):
        a, b = getattr(limits, low), getattr(limits, high)
        if a is not None and (a > b or (a == b and not may_equal)):
            yield f"limits.{low} = {a:g} must be below limits.{high} = {b:g}"
    for number, row in enumerate(limits.timed, 1):
        if not -limits.charge_peak_a < row.current_a < limits.discharge_peak_a or not row.current_a:
            yield f"limits.timed[{number}].current_a = {row.current_a:g} must lie inside the peak limits, and not be 0"


def _monitor(board: Board) -> Iterator[str]:
    monitor, chip, counts = board.monitor, board.monitor_chip, board.cells_per_board
    stated = f"monitor.cells_per_board = {monitor.cells_per_board}"
    if wrong := [count for count in counts if count not in chip.cells]:
        yield (
            f"{stated} with pack.series = {board.pack.series} puts {wrong[0]} cells on a board; "
            f"a {monitor.chip} takes {chip.cells[0]} to {chip.cells[-1]}"
        )
    elif sum(counts) != board.pack.series:
        yield f"{stated} adds up to {sum(counts)}, but pack.series = {board.pack.series}"
    elif len(counts) + monitor.bridge > chip.most_boards:
        yield f"{stated} needs {len(counts) + monitor.bridge} chips; a {monitor.chip} chain has {chip.most_boards}"
    for name in ("tx", "rx", "wake", "cs", "address", "dividers"):
        given = getattr(monitor, name) is not None
        if given != (name in chip.pins):
            yield f"monitor.{name} {'is not used by' if given else 'is missing for'} a {monitor.chip}"
    if chip.drives_fets != (board.states == "fets"):
        able = " or ".join(f'"{name}"' for name, other in MONITORS.items() if other.drives_fets)
        yield f'states = "fets" and monitor.chip = {able} go together'
    elif monitor.shunt_mohm is not None and not chip.has_shunt:
        yield f"monitor.shunt_mohm is not used by a {monitor.chip}"
    if monitor.bridge and not chip.bridge:
        yield f"monitor.bridge is not supported with a {monitor.chip}"
    reply_ms = (2 * (board.pack.series + board.sensors) + 6 * len(counts)) * 10_000 / monitor.baud
    if chip.bus == "uart" and reply_ms > STEP_MS - 7:
        yield f"monitor.baud = {monitor.baud} is too slow: a scan takes {reply_ms:.0f} ms of a {STEP_MS} ms step"


def _thermistors(board: Board) -> Iterator[str]:
    given, most = board.thermistors, board.monitor_chip.thermistors
    if not given or board.probes:
        return
    if not most:
        yield f"thermistors: the {board.monitor.chip} has no inputs for them; use [probes]"
        return
    if (given.per_board is None) == (given.inputs is None):
        yield "thermistors needs either per_board or inputs"
        return
    name, inputs = "per_board" if given.inputs is None else "inputs", board.thermistor_inputs
    counts = given.per_board if isinstance(given.per_board, list) else [given.per_board or 0]
    if len(inputs) != len(board.cells_per_board):
        yield f"thermistors.{name} lists {len(inputs)} boards, but the pack has {len(board.cells_per_board)}"
    elif min(counts) < 0 or any(
        len(set(row)) != len(row) or not set(row) <= set(range(1, most + 1)) for row in inputs
    ):
        yield f"thermistors.{name}: a {board.monitor.chip} has the inputs 1 to {most}, each to be used once"
    if given.curve and (
        any(len(pair) != 2 or pair[1] <= 0 or pair[0] < -100 for pair in given.curve)
        or any(a[0] >= b[0] or a[1] <= b[1] for a, b in pairwise(sorted(given.curve)))
    ):
        yield "thermistors.curve must be [°C, ohms] pairs whose resistance falls as the temperature rises"
    elif not given.curve and not 0.1 <= given.r25_ohm / given.pullup_ohm <= 10:
        yield f"thermistors.pullup_ohm = {given.pullup_ohm:g} must be within a factor of 10 of r25_ohm"


def _switches(board: Board) -> Iterator[str]:
    kind, roles = board.kind, [relay.role for relay in board.relays]
    known = kind.roles + kind.optional_roles
    for number, role in enumerate(roles, 1):
        if role not in known:
            hint = suggest(role, known) if known else "it has no switches"
            yield f'switches.relays[{number}].role = "{role}" is not a role of the {board.states} table; {hint}'
        elif role in roles[: number - 1]:
            yield f'switches.relays[{number}].role = "{role}" is given twice'
    for role in kind.roles:
        if role not in roles:
            yield f'switches.relays needs a relay with role = "{role}" for the {board.states} table'
    modes = board.switches.modes if board.switches else None
    for name, numbers in (modes or {}).items():
        if name not in kind.modes:
            yield f"switches.modes.{name} is not a mode of the {board.states} table; {suggest(name, kind.modes)}"
        elif sorted(numbers) not in (choices := [numbers_of(board.mask(*c)) for c in kind.modes[name]]):
            allowed = " or ".join(map(str, choices))
            yield f"switches.modes.{name} = {numbers} is unsafe: by the relays' roles it must be {allowed}"
    for name in kind.modes:
        if modes is not None and name not in modes and name != "open":
            yield f"switches.modes.{name} is missing"


def _gate(board: Board) -> Iterator[str]:
    switches = board.switches
    if not switches:
        return
    coils = [relay.pin for relay in switches.relays]
    if board.gate == "pio":
        if board.chip.gate != "pio":
            yield 'switches.gate = "pio" needs an RP2040 or an RP2350'
        elif coils != list(range(coils[0], coils[0] + len(coils))):
            yield f'switches.relays has the pins {coils}; the pio gate needs them in a row, or set gate = "software"'
        if not switches.dead_time_ms:
            yield 'switches.dead_time_ms = 0 needs gate = "software"'
    for name in ("enable_pin", "reset_pin"):
        if (getattr(switches, name) is None) == (board.gate == "external"):
            yield f'switches.{name} goes with gate = "external", and only with that'


def _can(board: Board) -> Iterator[str]:
    can = board.can
    if not can:
        if board.vcu:
            yield "can is missing, and vcu needs it"
        return
    last = can.base_id + messages.IDENTIFIERS - 1
    if can.base_id % 2 or last >= 1 << (29 if can.extended else 11):
        yield f"can.base_id = {can.base_id:#x} must be even, and leave room for identifiers up to {last:#x}"
    if can.data_bit_rate and can.chip == "mcp2515":
        yield "can.data_bit_rate needs an mcp2518fd; the mcp2515 speaks classic CAN only"
    elif 0 < can.data_bit_rate < can.bit_rate:
        yield f"can.data_bit_rate = {can.data_bit_rate} must not be below can.bit_rate"
    for name, rate, quanta in (("bit_rate", can.bit_rate, 320), ("data_bit_rate", can.data_bit_rate, 40)):
        try:
            if rate and can.chip == "mcp2515":
                mcp2515_timing(can.crystal_hz, rate)
            elif rate:
                mcp2518fd_timing(can.crystal_hz, rate, quanta)
        except ValueError:
            yield f"can.{name} = {rate} cannot be made from can.clock_hz = {can.crystal_hz}"
    frames = len(messages.SENT) + (board.pack.series + board.sensors) / (32 if can.data_bit_rate else 4)
    if frames * 160 / can.bit_rate > 0.6 * can.period_ms / 1000:
        yield f"can.bit_rate = {can.bit_rate} is too slow for {frames:.0f} frames every {can.period_ms} ms"


def _io(board: Board) -> Iterator[str]:
    io = board.io
    if io.start is not None and board.vcu:
        yield "io.start is for a board without [vcu]: with one, only the VCU starts a run"
    if io.watchdog is not None and board.switches and io.watchdog_ms < board.switches.heartbeat_ms + 10:
        yield f"io.watchdog_ms = {io.watchdog_ms} must be 10 ms more than switches.heartbeat_ms"
