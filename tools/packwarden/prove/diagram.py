"""A state table as rows of words, and as a drawing."""

import math
from collections.abc import Iterator
from typing import Any

from markupsafe import Markup, escape

_WIDTH, _HEIGHT, _BOX = 760, 460, (58, 21)
_BENDS = (0.1, -0.1, 0.25, -0.25, 0.4, -0.4, 0.55, -0.55)  # as shares of an arrow's length

Point = tuple[float, float]


def transitions(table: Any) -> Iterator[tuple[str, str, str]]:
    """(from, to, when)"""
    for row in table.TRANSITIONS:
        conditions = [f"request {row.request}"] * bool(row.request)
        conditions += [guard.__name__.replace("_", " ") for guard in row.when]
        yield row.source, row.target, "; ".join(conditions) or "at once"


def svg(table: Any, coils: dict[str, list[int]], word: str = "closed") -> Markup:
    """The states on an ellipse, with emergency in its middle. `coils` gives each mode's switches."""
    latched = next(state.name for state in table.STATES if state.latched)
    ring = [state.name for state in table.STATES if not state.latched]
    at = {latched: (_WIDTH / 2, _HEIGHT / 2)}
    for number, name in enumerate(ring):
        angle = 2 * math.pi * number / len(ring) - math.pi * 0.75
        at[name] = (_WIDTH / 2 + 310 * math.cos(angle), _HEIGHT / 2 + 195 * math.sin(angle))
    parts = [
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="State diagram" font-size="13">',
        '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">'
        '<path d="M0 0L8 4L0 8z" fill="context-stroke"/></marker>',
    ]
    for name in ring:
        parts.append(_arrow(at[name], at[latched], 0, 'stroke="#d9908b" stroke-dasharray="4 4"'))
    bends: dict[tuple[str, str], float] = {}
    for source, target in dict.fromkeys((row.source, row.target) for row in table.TRANSITIONS):
        if source == target:
            continue
        others = [place for name, place in at.items() if name not in (source, target)]
        # The way back would lie on this same curve if it had the opposite bend.
        free = [bend for bend in _BENDS if -bend != bends.get((target, source))]
        bend = next((bend for bend in free if _is_clear(at[source], at[target], bend, others)), free[0])
        bends[source, target] = bend
        parts.append(_arrow(at[source], at[target], bend, 'stroke="#333" stroke-width="1.4"'))
    for state in table.STATES:
        (x, y), closed = at[state.name], " ".join(map(str, coils.get(state.mode, []))) or "none"
        caption = f"{word}: {closed}" if any(coils.values()) else ""
        fill = "#f7d4d1" if state.latched else "#d9eed9" if state.armed else "#e6edf5"
        parts.append(
            f'<rect x="{x - _BOX[0]:.0f}" y="{y - _BOX[1]:.0f}" width="{2 * _BOX[0]}" height="{2 * _BOX[1]}" rx="8" '
            f'fill="{fill}" stroke="#555"/>'
            f'<text x="{x:.0f}" y="{y - 2 if caption else y + 4:.0f}" text-anchor="middle" font-weight="600" '
            f'font-size="{11 if len(state.name) > 13 else 13}">'
            f'{escape(state.name)}</text><text x="{x:.0f}" y="{y + 14:.0f}" text-anchor="middle" font-size="11">'
            f"{caption}</text>"
        )
    return Markup("".join([*parts, "</svg>"]))


def _control_point(start: Point, end: Point, bend: float) -> Point:
    return (
        (start[0] + end[0]) / 2 + bend * (end[1] - start[1]),
        (start[1] + end[1]) / 2 - bend * (end[0] - start[0]),
    )


def _is_clear(start: Point, end: Point, bend: float, boxes: list[Point]) -> bool:
    """An arrow that ran behind another state's box would seem to come from that state."""
    middle = _control_point(start, end, bend)
    for t in (step / 20 for step in range(21)):
        x, y = ((1 - t) ** 2 * start[i] + 2 * t * (1 - t) * middle[i] + t**2 * end[i] for i in (0, 1))
        if any(abs(x - box[0]) < _BOX[0] + 14 and abs(y - box[1]) < _BOX[1] + 14 for box in boxes):
            return False
    return True


def _arrow(start: Point, end: Point, bend: float, style: str) -> str:
    middle = _control_point(start, end, bend)

    def edge(centre: Point) -> str:
        dx, dy = middle[0] - centre[0], middle[1] - centre[1]
        share = 1 / max(abs(dx) / (_BOX[0] + 3), abs(dy) / (_BOX[1] + 3))
        return f"{centre[0] + share * dx:.0f} {centre[1] + share * dy:.0f}"

    path = f"M{edge(start)}Q{middle[0]:.0f} {middle[1]:.0f} {edge(end)}"
    return f'<path d="{path}" fill="none" {style} marker-end="url(#tip)"/>'
