"""The BMS itself fails in part. The layers that are left must protect the pack without it."""

from collections.abc import Iterator
from functools import partial

from packwarden import reaction_limits
from packwarden.board.model import Board
from packwarden.prove.case import Case, Untried, once
from packwarden.prove.injections import Injection, injections
from packwarden.prove.routes import at_work, to
from packwarden.prove.subject import Subject
from packwarden.prove.trial import NotTried, Trial
from packwarden.runtimes.cpython import CPython
from packwarden.runtimes.shim.mcu import NEVER

# These reach the gate by an interrupt, with no control step.
_LINES = ("isolation", "emergency button", "over-current line", "charge over-current line")
_SAMPLED = ("over-current", "charge over-current", "link over-voltage")
_MOST_TIMERS = 5
_RESTART_S = 2.5


def cases(board: Board) -> Iterator[Case | Untried]:
    work, rows = at_work(board), {row.name: row for row in injections(board)}
    sampled = board.has_fast_path
    if board.switches and board.chip.behaviour.hard_interrupts:
        for name in _LINES + _SAMPLED * sampled:
            if name in rows:
                yield once(f"{name} while the control loop hangs", work, partial(_alone, rows[name]))
    elif board.switches:
        yield Untried(
            "a fault while the control loop hangs", "this processor's interrupts stop with the loop"
        )
    # No scenario can say these. A case with a subject of its own is reported without one.
    subject = Subject(board)
    after = rows.get("over-current", rows["cell over-voltage"])
    scripts = {f"timer {n}": partial(_timer_stops, n, after) for n in range(1, _MOST_TIMERS + 1)}
    yield Case("each of the processor's timers stops", work, dict(scripts), subject)
    latched = to(board, board.kind.latched)
    yield Case("an emergency outlasts a power cut that damages the flash", latched, {"": _damaged}, subject)


def _runtime(trial: Trial) -> CPython:
    assert isinstance(trial.simulation.runtime, CPython)
    return trial.simulation.runtime


def _alone(row: Injection, trial: Trial) -> None:
    assert row.limit_ms
    trial.do({"fault": "hang"})
    trial.do(*row.events)
    trial.limit_ms = row.limit_ms
    trial.wait(row.limit_ms / 1000)
    trial.check(trial.has_stopped(), f"the switches were still driven after {row.limit_ms:g} ms")
    trial.wait(reaction_limits.LINE_MS / 1000)
    trial.check(not trial.ok_rows[-1][1], "BMS-OK stayed high")
    trial.outcome = "disconnected"


def _timer_stops(number: int, after: Injection, trial: Trial) -> None:
    """Either it gives the pack up, or it protects as well as before."""
    mcu = _runtime(trial).mcu
    assert mcu
    running = [alarm for alarm in mcu.alarms if alarm.period_us and alarm.due_us < NEVER]
    if number > len(running):
        raise NotTried("the firmware runs fewer timers")
    trial.do()
    running[number - 1].due_us = NEVER
    if trial.until(lambda: trial.faults, _RESTART_S):
        trial.trips(("watchdog", "sensor"), None)
    else:
        trial.do(*after.events)
        ok_limit_ms = (
            after.limit_ms or 0
        ) + reaction_limits.REQUEST_MS  # BMS-OK may now wait for the control step
        trial.trips(after.codes, after.limit_ms, after.index, after.blocks, ok_limit_ms)


def _damaged(trial: Trial) -> None:
    """One bit flips in every file that the firmware has written."""
    trial.wait(_RESTART_S)
    trial.do({"fault": "power_cycle"})
    files = _runtime(trial).files
    for name in files.keys() - {"config.json", "bms/board.py"}:
        files[name] = files[name][:-2] + bytes([files[name][-2] ^ 1]) + files[name][-1:]
    trial.trips(("storage",), None)
    trial.wait(1)
    trial.check(trial.state == trial.latched, f"{trial.latched} was left with no reset")
