"""What must never happen, judged from what the plant saw on the coils, whatever the firmware believes."""

from collections.abc import Iterator
from itertools import pairwise

from packwarden.board.model import Board, numbers_of
from packwarden.sim.simulation import Simulation

_REQUEST_TAKES_US = 2_000_000  # a flash write or a reboot may come between a request and its answer
_COILS_FOLLOW_US = 1000


def violations(simulation: Simulation) -> list[str]:
    rows = simulation.world.switches.coil_rows
    return [*coil_violations(simulation.board, rows), *_latch(simulation), *_live_in_emergency(simulation)]


def coil_violations(board: Board, rows: list[tuple[int, int]]) -> Iterator[str]:
    """By the relays' roles alone, so a wrong list of modes cannot excuse itself."""
    legal = {0, *(board.mask(*roles) for choices in board.kind.modes.values() for roles in choices)}
    precharges = {board.mask(*roles) for roles in board.kind.modes.get("precharge", ())}
    dead_us = 1000 * board.switches.dead_time_ms if board.switches else 0
    last_on, off_since_us = 0, None
    for (_, before), (time_us, mask) in pairwise(rows):
        when, coils = f"at {time_us / 1e6:.6f} s", numbers_of(mask)
        if mask not in legal:
            yield f"{when} the coils were {coils}, an illegal combination"
        if not mask:
            off_since_us = time_us
            continue
        waited_us = 0 if before else dead_us if off_since_us is None else time_us - off_since_us
        if waited_us < dead_us:
            yield f"{when} the coils went to {coils} after only {waited_us / 1000:g} ms of dead time"
        if precharges and mask == board.mask("negative", "positive") and last_on not in precharges:
            yield f"{when} the mains closed without a precharge"
        last_on = mask


def _latch(simulation: Simulation) -> Iterator[str]:
    for (_, before), (time_us, state) in pairwise(simulation.history.states):
        asked = any(0 <= time_us - asked_us <= _REQUEST_TAKES_US for asked_us in simulation.resets_us)
        if before == "emergency" and not asked:
            yield f"at {time_us / 1e6:.6f} s emergency was left for {state} without a reset"


def _live_in_emergency(simulation: Simulation) -> Iterator[str]:
    states, end_us = simulation.history.states, simulation.pcb.now_us
    rows, paths = simulation.world.switches.coil_rows, simulation.board.paths
    for (from_us, state), (to_us, _) in pairwise([*states, (end_us, "")]):
        if state != "emergency":
            continue
        for (on_us, mask), (off_us, _) in pairwise([*rows, (end_us, 0)]):
            if mask in paths and min(off_us, to_us) > max(on_us, from_us + _COILS_FOLLOW_US):
                yield f"at {max(on_us, from_us) / 1e6:.6f} s the coils were {numbers_of(mask)} in emergency"
