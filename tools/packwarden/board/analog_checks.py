"""Whether the sensors and ADCs can see every trip level, and the link can keep its times."""

import math
from collections.abc import Iterator

from packwarden.board.adc_inputs import readable_v
from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    for check in (_current, _link, _lv):
        yield from check(board)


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
    needs_s = board.link_fall_s(link.safe_v) + board.discharge_delay_s + 0.2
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
        low, high = readable_v(board, link.pin)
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
        volts, high = top_v * number / (len(taps) + 1) / divider, readable_v(board, pin)[1]
        if volts >= high:
            yield f"{name}.divider = {divider:g} is too small: it puts {volts:.2f} V on a pin that reads {high:g} V"


def _current(board: Board) -> Iterator[str]:
    """What every current sensor must do for its board."""
    sensor, link = board.current_sensor, board.link
    if not sensor:
        if link:
            yield f"current is missing, and the {board.states} table needs it"
    elif link and sensor.controls and link.pin is not None and not sensor.fast_path:
        yield f'link.pin = {link.pin} needs the fast path, which current.type = "{sensor.name}" does not have'
