"""The work that is done in the time left after a control step: telemetry, logging, the display, the gauge."""

from time import ticks_diff, ticks_us

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_LONGEST_WAIT_MS = 200
_RESTART_CLOCK_MS = 10_000


class Chore:
    """`run` is given the time since it last ran. A failure is counted, and trips the pack only if it is `vital`."""

    def __init__(self, name: str, every_ms: int, run: "Callable[[int], object]", vital: bool = False) -> None:
        self.name = name
        self.every_ms = every_ms
        self.run = run
        self.vital = vital
        self.ran_ms = 0  # on `Chores.now_ms`
        self.due_ms = every_ms
        self.failures = self.longest_us = 0
        self.last_error = ""


class Chores:
    def __init__(self, step_ms: int) -> None:
        self.all: list = []  # by falling priority
        self.budget_us = 700 * step_ms
        self.now_ms = 0

    def count(self, dt_ms: int) -> None:
        self.now_ms += dt_ms
        if self.now_ms >= _RESTART_CLOCK_MS:  # so that it stays a small integer
            for chore in self.all:
                chore.ran_ms -= self.now_ms
                chore.due_ms -= self.now_ms
            self.now_ms = 0

    @micropython.native
    def do(self, began_us: "Any", used_us: int) -> None:
        """Run those that are due. Once the step's time is used up they wait, but not for ever."""
        now_ms = self.now_ms
        for chore in self.all:
            if now_ms < chore.due_ms or (
                used_us > self.budget_us and now_ms < chore.due_ms + _LONGEST_WAIT_MS
            ):
                continue
            try:
                chore.run(now_ms - chore.ran_ms)
            except Exception as error:
                _failed(chore, error)
            chore.ran_ms, chore.due_ms = now_ms, now_ms + chore.every_ms
            took_us = ticks_diff(ticks_us(), began_us) - used_us
            used_us += took_us
            if took_us > chore.longest_us:
                chore.longest_us = took_us


def _failed(chore: Chore, error: Exception) -> None:
    chore.failures += 1
    chore.last_error = repr(error)
    if chore.vital:
        raise error
