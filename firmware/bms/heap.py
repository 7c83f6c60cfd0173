"""Collects garbage between two control steps, and keeps allocation quick afterwards.

MicroPython searches for free memory from the heap's lowest hole upwards. After a collection that is a crumb
among the loaded modules, so every larger request, which includes most calls, reads through all of them: half
a millisecond each time. Filling the crumbs with garbage moves the start of the search to the open heap.

That needs a heap in one piece. An ESP32's is split into several areas, so there it only collects.
"""

import gc
import select
import sys

from micropython import const

COLLECT_MS = const(4000)
_RESERVE_B = const(12_000)  # with less left, it is sooner
_ROOM_CHECK_MS = const(200)
_OPEN_WORDS = const(1000)  # a hole this large is no crumb
_CRUMBS_A_STEP = const(200)


def unload(*names: str) -> None:
    """Give the heap of these modules of ours back. They load again when they are next imported."""
    for name in names:
        name = "bms." + name
        if forget(name):
            package, leaf = name.rsplit(".", 1)
            setattr(sys.modules[package], leaf, None)
            delattr(sys.modules[package], leaf)


def forget(name: str) -> bool:
    """Take a module off the list of loaded ones. False if it is not there."""
    if name not in sys.modules:
        return False
    sys.modules[name] = sys  # a table keeps a deleted entry's value alive, so it is overwritten first
    del sys.modules[name]
    return True


class Heap:
    """Make it once everything is loaded."""

    def __init__(self, split: bool = False) -> None:
        self.split = split
        gc.threshold(-1)  # boot.py set it for loading
        gc.collect()
        # An object's id is its address, and the lowest hole is at about the heap's start.
        self.full_at = id(object()) + gc.mem_alloc() + gc.mem_free() - _RESERVE_B
        self.open_at = 0 if split else id((None,) * _OPEN_WORDS)
        self.has_crumbs = not split
        self.since_ms = 0
        self.due = 0  # the steps within which it will collect
        self.no_chores = False  # beside a collection, they would make the next step or the REPL too late
        self.keyboard = select.poll()
        self.keyboard.register(sys.stdin, select.POLLIN)

    def tend(self, dt_ms: int) -> None:
        """Call it from a small function. A large one's frame is on the heap, and would leave a crumb behind."""
        self.since_ms += dt_ms
        if self.due:
            self.due -= 1
            # A line that waits at the REPL goes first: it may ask for an emergency stop.
            if not (self.due and self.keyboard.poll(0)):
                gc.collect()
                self.since_ms = self.due = 0
                self.has_crumbs = not self.split
                self.no_chores = bool(self.keyboard.poll(0))
        elif self.since_ms >= COLLECT_MS or (self.since_ms > _ROOM_CHECK_MS and self._is_full(dt_ms)):
            self.due = 3
            self.no_chores = True
        elif self.no_chores:
            self.no_chores = False
        elif self.has_crumbs:
            self.has_crumbs = False  # in case the heap is full
            self.has_crumbs = id(max(map(float, range(_CRUMBS_A_STEP)))) < self.open_at

    def _is_full(self, dt_ms: int) -> bool:
        if self.split:
            # Addresses say nothing here. Counting reads through the whole heap, so it is not done in every step.
            return self.since_ms % _ROOM_CHECK_MS < dt_ms and gc.mem_free() < _RESERVE_B
        return id(object()) > self.full_at
