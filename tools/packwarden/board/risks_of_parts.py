"""Settings of the lifelines and the charger that are too slow or cannot work."""

from collections.abc import Iterator

import numpy as np

from packwarden.board.model import Board

_HANG_MS = 140  # leaves the gate's timer its time, within the 150 ms that a hang may last
_LONGEST_SILENCE_MS = 1000


def risks(board: Board) -> Iterator[str]:
    for check in (_lifelines, _charger):
        yield from check(board)


def _lifelines(board: Board) -> Iterator[str]:
    # An ESP32's timers stop with its control loop, which leaves the external watchdog alone to act.
    alone = (
        not board.chip.behaviour.hard_interrupts
        and board.gate == "software"
        and board.io.watchdog is not None
    )
    delays = {"switches.heartbeat_ms": board.switches.heartbeat_ms} if board.switches else {}
    delays |= {"io.watchdog_ms": board.io.watchdog_ms} if board.switches and alone else {}
    for key, delay_ms in delays.items():
        if delay_ms > (most_ms := _HANG_MS + 10 * key.startswith("io")):
            yield (
                f"{board.stated(key)} leaves the pack connected and unwatched for that long when the control "
                f"loop hangs. Keep it at or below {most_ms}"
            )
    if board.vcu and board.vcu.timeout_ms > _LONGEST_SILENCE_MS:
        yield (
            f"{board.stated('vcu.timeout_ms')} leaves the pack connected for that long after the vehicle's "
            f"control is lost. Keep it at or below {_LONGEST_SILENCE_MS}"
        )


def _charger(board: Board) -> Iterator[str]:
    if not (charger := board.charger):
        return
    if charger.cell_v < (low_v := np.interp(10, board.cell.ocv.soc_pct, board.cell.ocv.voltage_v)):
        yield f"{board.stated('charger.cell_v')} could never charge the pack: a cell at 10 % rests at {low_v:.2f} V"
    if charger.end_a and charger.end_a < board.capacity_ah / 500:
        yield (
            f"{board.stated('charger.end_a')} is never reached: "
            "the cells would be held at their highest voltage until the backstop"
        )
