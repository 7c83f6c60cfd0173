"""Whether the stage can charge this pack."""

from collections.abc import Iterator

from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    if not (charger := board.charger) or not (buck := charger.buck):
        return
    needs_v = board.pack.series * charger.cell_v + charger.current_a * buck.output_ohm
    duty = min(0.95, buck.supply_v / (2 * buck.input_ohm * charger.current_a)) if buck.input_ohm else 0.95
    gives_v = duty * (buck.supply_v - duty * charger.current_a * buck.input_ohm)
    if gives_v < needs_v:
        yield (
            f"charger.buck.supply_v = {buck.supply_v:g} is too low: at {charger.current_a:g} A the stage "
            f"gives {gives_v:.1f} V, and the pack needs {needs_v:.1f} V"
        )
