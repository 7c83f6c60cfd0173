"""Whether the supply's schedule and the duty suit this pack."""

from collections.abc import Iterator

from packwarden.board.keys import rises
from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    if not (charger := board.charger) or not (pulse := charger.pulse):
        return
    most_v = board.pack.series * charger.cell_v
    if not rises(pulse.supply_v):
        yield "charger.pulse.supply_v must be [%, volts] pairs from 0 to 100 %, in rising order"
    elif (top_v := max(volts for _, volts in pulse.supply_v)) > most_v + 1e-9:
        yield f"charger.pulse.supply_v reaches {top_v:g} V, above pack.series × charger.cell_v = {most_v:g} V"
    if pulse.min_duty_pct > pulse.max_duty_pct:
        yield f"charger.pulse.min_duty_pct = {pulse.min_duty_pct:g} must not be above max_duty_pct"
