"""Plans the garbage collections, so that each falls between two control steps.

The control step makes no garbage in a steady run, but the chores and the REPL do. A collection stops Python for
about a step. The fast path and the gate go on through it.
"""

import gc
import select
import sys

from micropython import const

COLLECT_MS = const(60_000)  # at the latest
# With less left, it is sooner. New objects go to the lowest free place, so this keeps the top in one piece.
_RESERVE_B = const(12_000)
_SOONEST_LOOK_MS = const(500)  # so that a full heap does not stop the chores altogether
_LATEST_LOOK_MS = const(4000)


def _in_range(wait_ms: int) -> int:
    return max(_SOONEST_LOOK_MS, min(wait_ms, _LATEST_LOOK_MS))


class Heap:
    """Make it once everything is loaded."""

    def __init__(self) -> None:
        gc.threshold(-1)  # boot.py set it for loading
        gc.collect()
        self.free_b = self.room_b = gc.mem_free()  # at the last look, and with no garbage
        self.reserve_b = min(_RESERVE_B, self.room_b // 2)
        self.since_ms = self.looked_ms = 0  # since the last collection
        self.look_after_ms = _SOONEST_LOOK_MS
        self.due = 0  # the steps within which it will collect
        self.no_chores = False  # beside a collection, they would make the next step or the REPL too late
        self.keyboard = select.poll()
        self.keyboard.register(sys.stdin, select.POLLIN)

    def tend(self, dt_ms: int) -> None:
        self.since_ms += dt_ms
        if self.due:
            self.due -= 1
            # A line that waits at the REPL goes first: it may ask for an emergency stop.
            if not (self.due and self.keyboard.poll(0)):
                gc.collect()
                self.free_b, self.look_after_ms = self.room_b, _in_range(self.since_ms * 7 >> 3)
                self.since_ms = self.looked_ms = self.due = 0
                self.no_chores = bool(self.keyboard.poll(0))
        elif self.since_ms >= COLLECT_MS or (
            self.since_ms - self.looked_ms >= self.look_after_ms and self._is_full()
        ):
            self.due = 3
            self.no_chores = True
        else:
            self.no_chores = False

    def _is_full(self) -> bool:
        """Counting takes an RP2040 7 ms. So the next look comes just after the reserve should be reached."""
        used_b, self.free_b = self.free_b, gc.mem_free()
        used_b -= self.free_b
        if used_b > 0:
            self.look_after_ms = (
                (self.since_ms - self.looked_ms) * ((self.free_b - self.reserve_b) >> 4) // used_b * 18
            )
        else:
            self.look_after_ms *= 2
        self.look_after_ms = _in_range(self.look_after_ms)
        self.looked_ms = self.since_ms
        return self.free_b < self.reserve_b
