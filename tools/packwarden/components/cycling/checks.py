"""Whether a cycle stays inside the limits."""

from collections.abc import Iterator

from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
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
