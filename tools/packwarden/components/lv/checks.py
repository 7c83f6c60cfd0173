"""Whether the inputs can see the LV battery's limits."""

from collections.abc import Iterator

from packwarden.board.adc_inputs import count_v, readable_v
from packwarden.board.model import Board


def range_problems(board: Board) -> Iterator[str]:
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


def risks(board: Board) -> Iterator[str]:
    if not (lv := board.lv):
        return
    least_v = max(lv.divider * (readable_v(board, lv.pin)[0] + 10 * count_v(board, lv.pin)), 3.0)
    if lv.min_v < least_v:
        yield (
            f"{board.stated('lv.min_v')} could never trip: below {least_v:.1f} V the supply cannot be measured, "
            "and the contactors would drop under load first"
        )
    if lv.taps and (cells := len(lv.taps) + 1) * lv.cell_min_v >= lv.max_v:
        yield f"{board.stated('lv.cell_min_v')} would always trip: {cells} such cells are above lv.max_v"
    floor = "cell_min_v" if lv.taps else "min_v"
    if lv.cut_pin is not None and lv.cut_v > getattr(lv, floor):
        yield (
            f"{board.stated('lv.cut_v')} is above {board.stated(f'lv.{floor}')}: "
            "the BMS would cut its own power in a run, with no fault first"
        )
