"""Whether a board file's parts fit together: limits against the cell, levels against sensors, switches, buses."""

import math
from collections.abc import Iterator
from itertools import pairwise

from bms.drivers.can_timing import mcp2515_timing, mcp2518fd_timing
from bms.telemetry import messages
from packwarden.board import bq76952, charging_checks, pins, small_sensors
from packwarden.board.model import Board, numbers_of
from packwarden.tomlfile import suggest

STEP_MS = 25


def problems(board: Board) -> Iterator[str]:
    for check in (_against_the_cell, _limits, _monitor, _thermistors, pins.problems, _can, _io):
        yield from check(board)
    yield from bq76952.problems(board)
    yield from charging_checks.problems(board)
    yield from small_sensors.problems(board)
    switches = list(_switches(board))
    yield from switches or _gate(board)
    # Ranges can only be judged on pins that exist.
    if not any(pins.problems(board)):
        for check in (_current, _link, _lv):
            yield from check(board)


def notes(board: Board) -> Iterator[str]:
    """What a valid board cannot do."""
    unrated = [name for name, value in board.cell.ratings.model_dump().items() if value is None]
    if unrated:
        yield f'cell "{board.cell.name}" gives no rating for {", ".join(unrated)}: those limits are unchecked'
    if not board.sensors:
        yield "there are no thermistors: the temperature limits are not enforced"
    if board.link and board.blind_welds:
        relays = ", ".join(f"{n} ({board.relays[n - 1].role})" for n in board.blind_welds)
        seen = "both mains welded shows in a discharge probe" if board.link.pin is not None else "nor do two"
        yield f"no auxiliary contact on relay {relays}: one weld there does not show while it is open; {seen}"
    if board.link and board.link.pin is None:
        yield "the link voltage is not sensed: precharge is judged by time and current alone"
    if board.gate == "software" and board.full_v > 60:
        yield "the software gate shares the processor with everything else; above 60 V, use pio or external"
    if board.gate == "software" and board.mcu == "esp32" and board.io.watchdog is None:
        yield "without io.watchdog, a hung ESP32 holds its switches until its own watchdog fires, after 1 s"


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
    if monitor.bridge and not chip.bridge:
        yield f"monitor.bridge is not supported with a {monitor.chip}"
    if monitor.chip == "bq79616" and monitor.baud != 1_000_000:
        yield f"monitor.baud = {monitor.baud}: a bq79616 speaks at 1000000 only"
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
        if board.mcu != "rp2040":
            yield 'switches.gate = "pio" needs an RP2040'
        elif coils != list(range(coils[0], coils[0] + len(coils))):
            yield f'switches.relays has the pins {coils}; the pio gate needs them in a row, or set gate = "software"'
        if not switches.dead_time_ms:
            yield 'switches.dead_time_ms = 0 needs gate = "software"'
    for name in ("enable_pin", "reset_pin"):
        if (getattr(switches, name) is None) == (board.gate == "external"):
            yield f'switches.{name} goes with gate = "external", and only with that'


def _readable(board: Board, pin: int | str) -> tuple[float, float]:
    """The voltages that an input can tell apart."""
    if isinstance(pin, int):
        low, high = board.chip.adc_linear_v
        return low, high - 0.02
    full = min(board.chips[pin.split(".")[0]].range_mv / 1000, 3.3)
    return -full if "-" in pin.split(".")[1] else 0, full


def _current(board: Board) -> Iterator[str]:
    sensor, limits = board.current, board.limits
    if not sensor:
        if board.link:
            yield f"current is missing, and the {board.states} table needs it"
        return
    if not sensor.mv_per_a:
        yield "current.mv_per_a must not be 0"
        return
    low, high = _readable(board, sensor.pin)
    levels = {
        "limits.discharge_peak_a": limits.discharge_peak_a,
        "limits.charge_peak_a": -limits.charge_peak_a,
    }
    if board.link:
        levels |= {"link.precharge_a": board.link.precharge_a, "link.discharge_a": board.link.discharge_a}
    for name, amps in levels.items():
        volts = (sensor.zero_v + amps * sensor.mv_per_a / 1000) / sensor.divider
        if abs(amps) >= sensor.range_a:
            yield f"{name} = {abs(amps):g} could never trip: current.range_a is {sensor.range_a:g}"
        elif not low + 0.02 * isinstance(sensor.pin, int) < volts < high:
            yield (
                f"{name} = {abs(amps):g} could never trip: it puts {volts:.2f} V on the pin, which reads "
                f"{low:g} to {high:g} V; change current.divider"
            )
    if isinstance(sensor.pin, int):
        count_a = board.chip.adc_full_mv / 4096 * sensor.divider / abs(sensor.mv_per_a)
        if limits.flows_a < 2 * count_a:
            yield f"limits.flows_a = {limits.flows_a:g} is lost in the noise: one ADC count is {count_a:.2f} A"
    elif board.link:
        yield f'current.pin = "{sensor.pin}": contactors need the fast path, on one of the MCU\'s own ADC pins'
    if bool(sensor.trip_pins) != (sensor.trip_a is not None):
        yield "current.trip_pins and current.trip_a go together"
    if board.sample_hz > board.chip.sample_hz:
        yield f"current.sample_hz = {board.sample_hz} is more than the {board.chip.sample_hz} that this MCU holds"
    if sensor.sampler == "dma" and board.mcu != "rp2040":
        yield 'current.sampler = "dma" needs an RP2040'


def _link(board: Board) -> Iterator[str]:
    link = board.link
    if (link is None) == ("precharge" in board.kind.roles):
        yield f"link {'is not used by' if link else 'is missing for'} the {board.states} table"
    if not link:
        return
    tau_s = link.resistor_ohm * link.capacitance_f
    needs_s = max(-tau_s * math.log(1 - link.precharge_pct / 100), link.precharge_hold_s) + 0.2
    if link.precharge_timeout_s < needs_s:
        yield f"link.precharge_timeout_s = {link.precharge_timeout_s:g} is too short: precharge takes {needs_s:.1f} s"
    if link.pin is None and link.precharge_hold_s < 5 * tau_s + 0.1:
        yield f"link.precharge_hold_s = {link.precharge_hold_s:g} must be {5 * tau_s + 0.1:.1f} without link.pin"
    needs_s = tau_s * math.log(max(board.link_regen_v / link.safe_v, 1)) + 0.2
    if link.discharge_timeout_s < needs_s:
        yield f"link.discharge_timeout_s = {link.discharge_timeout_s:g} is too short: it takes {needs_s:.1f} s"
    if (peak_a := board.full_v / link.resistor_ohm) >= link.precharge_a:
        yield f"link.precharge_a = {link.precharge_a:g} would trip: precharge starts at {peak_a:.1f} A"
    if link.safe_v > board.pack.series * board.limits.cell_min_v / 2:
        yield f"link.safe_v = {link.safe_v:g} must be below half of the empty pack's voltage"
    if board.link_max_v < board.full_v:
        yield f"link.max_v = {board.link_max_v:g} is below the full pack's {board.full_v:g} V"
    if link.ambient_c + link.capacitance_f * board.full_v**2 / link.resistor_j_per_k > link.resistor_max_c:
        yield f"link.resistor_max_c = {link.resistor_max_c:g} leaves no room for one precharge and discharge"
    if link.pin is not None:
        low, high = _readable(board, link.pin)
        if (volts := link.zero_v + board.link_regen_v / link.divider) >= high:
            yield (
                f"link.divider = {link.divider:g} is too small: the {board.link_regen_v:.0f} V limit puts "
                f"{volts:.2f} V on the pin, which reads up to {high:g} V"
            )
        if link.zero_v < low:
            yield f"link.zero_v = {link.zero_v:g}: this ADC reads nothing below {low:g} V, so lift the signal"


def _lv(board: Board) -> Iterator[str]:
    lv = board.lv
    if not lv:
        return
    top_v = lv.idle_max_v or lv.max_v
    if not lv.min_v < lv.max_v <= top_v:
        yield "lv.min_v, lv.max_v and lv.idle_max_v must rise in that order"
    taps = [(f"lv.taps[{n}]", tap.pin, tap.divider) for n, tap in enumerate(lv.taps, 1)]
    for number, (name, pin, divider) in enumerate([*taps, ("lv", lv.pin, lv.divider)], 1):
        volts, high = top_v * number / (len(taps) + 1) / divider, _readable(board, pin)[1]
        if volts >= high:
            yield f"{name}.divider = {divider:g} is too small: it puts {volts:.2f} V on a pin that reads {high:g} V"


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
