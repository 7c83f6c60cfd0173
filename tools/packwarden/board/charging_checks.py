"""Whether the charger, balancing, thermal control and cycling fit the rest of a board file."""

from collections.abc import Iterator

from packwarden.board.catalogue import CHARGERS
from packwarden.board.charging_schema import Charger
from packwarden.board.charging_settings import bleed_w, end_a
from packwarden.board.keys import rises
from packwarden.board.model import Board

_PER_TYPE = ("cs", "tx", "rx", "pwm", "buck", "pulse")


def problems(board: Board) -> Iterator[str]:
    if board.charger:
        yield from _charger(board, board.charger)
    elif board.kind.chargers and "precharge" not in board.kind.roles:
        yield f"charger is missing, and the {board.states} table needs it"
    for check in (_balancing, _thermal, _cycling):
        yield from check(board)


def _charger(board: Board, charger: Charger) -> Iterator[str]:
    limits, usable = board.limits, board.kind.chargers
    if charger.type not in usable:
        takes = " or ".join(usable) or "no charger"
        yield f'charger.type = "{charger.type}" does not suit the {board.states} table, which takes {takes}'
        return
    for name in _PER_TYPE:
        given = getattr(charger, name) is not None
        if given != (name in CHARGERS[charger.type].needs):
            yield f'charger.{name} {"is not used by" if given else "is missing for"} type = "{charger.type}"'
    if not board.current_sensor or not board.current_sensor.controls:
        yield "charger needs [current], on one of the MCU's own ADC pins"
    if not limits.cell_min_v < charger.cell_v <= limits.cell_max_v - 0.02 + 1e-9:
        yield (
            f"charger.cell_v = {charger.cell_v:g} must lie between limits.cell_min_v = {limits.cell_min_v:g} "
            f"and 0.02 V below limits.cell_max_v = {limits.cell_max_v:g}"
        )
    trips_a, name = min((limits.charge_a, "charge_a"), (limits.charging_a or limits.charge_a, "charging_a"))
    if charger.current_a > 0.95 * trips_a:
        yield f"charger.current_a = {charger.current_a:g} would trip: keep it 5 % below limits.{name} = {trips_a:g}"
    least_a = min([charger.current_a, *(amps for _, amps in charger.curve or ())])
    if charger.curve and not rises(charger.curve):
        yield "charger.curve must be [%, amps] pairs from 0 to 100 %, in rising order, with amps above 0"
    elif least_a <= end_a(board, charger):
        yield f"charger.end_a = {end_a(board, charger):g} must be below the least charging current, {least_a:g} A"


def _balancing(board: Board) -> Iterator[str]:
    if not (given := board.balancing):
        return
    if given.during not in board.kind.balances or not board.monitor_chip.bleeds:
        cause = f"the {board.states} table" if board.monitor_chip.bleeds else f"a {board.monitor.chip}"
        yield f'balancing.during = "{given.during}" is not possible with {cause}'
    if given.stop_mv >= given.start_mv:
        yield f"balancing.stop_mv = {given.stop_mv} must be below balancing.start_mv = {given.start_mv}"
    if given.floor_v and not board.limits.cell_min_v <= given.floor_v < board.limits.cell_max_v:
        yield f"balancing.floor_v = {given.floor_v:g} must lie inside the cell's voltage limits"
    watts = bleed_w(board)
    if given.board_w and given.board_w < watts:
        yield f"balancing.board_w = {given.board_w:g} is less than the {watts:.2f} W of one bleed resistor"
    if sink := given.heat_sink:
        most_pct = 100 * (sink.max_c - board.limits.charge_max_temperature_c) / (watts * sink.k_per_w)
        if given.duty_pct > most_pct:
            yield (
                f"balancing.duty_pct = {given.duty_pct} takes the heat sink past {sink.max_c:g} °C; "
                f"{max(int(most_pct), 0)} is the most"
            )


def _thermal(board: Board) -> Iterator[str]:
    if not (given := board.thermal):
        return
    limits = board.limits
    if not board.sensors:
        yield "thermal needs temperature sensors"
    for name in ("heater", "cooler"):
        if (getattr(given, name) is None) != (getattr(given, f"{name}_w") is None):
            yield f"thermal.{name} and thermal.{name}_w go together"
    if not limits.charge_min_temperature_c + 2 <= given.target_c <= limits.charge_max_temperature_c - 2:
        yield f"thermal.target_c = {given.target_c:g} must lie 2 °C inside the limits for charging"
    elif given.heater is not None and given.preheat_c > given.target_c - given.hysteresis_c:
        yield f"thermal.preheat_c = {given.preheat_c:g} must be below target_c by hysteresis_c or more"


def _cycling(board: Board) -> Iterator[str]:
    if not (given := board.cycling):
        return
    most_a = board.limits.discharge_a or board.limits.discharge_peak_a
    if board.states != "charger":
        yield f'cycling needs states = "charger", not "{board.states}"'
    if given.low_pct + 5 > given.high_pct:
        yield f"cycling.low_pct = {given.low_pct:g} must be 5 points or more below high_pct = {given.high_pct:g}"
    if given.load_a > 0.95 * most_a:
        yield f"cycling.load_a = {given.load_a:g} would trip: keep it 5 % below the limit of {most_a:g} A"
    if given.low_v and given.low_v <= board.limits.cell_min_v:
        yield f"cycling.low_v = {given.low_v:g} must be above limits.cell_min_v = {board.limits.cell_min_v:g}"
