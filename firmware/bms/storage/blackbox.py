"""For each emergency: its cause, every cell, and the samples from 200 ms before it to 50 ms after.

A record is a `bms.stored` file. Its raw part is little-endian 16-bit words: the cells in mV, the temperatures as in
`bms.cells`, then pairs of current and link counts.

A hang or a power cut leaves no time to write one. The next boot then records the cause, with the cells as it finds
them and no samples.
"""

from array import array

import micropython

from bms import stored
from bms.sampling import fastpath as raw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
    from typing import Any as ptr8
    from typing import Any as ptr16

    from bms.readings import Event
    from bms.safety.machine import State
    from bms.system import System

KEPT = 8
UNKNOWN_STATE = "an unknown state"  # of a record that was written after a restart
_BEFORE_MS, _AFTER_MS = 200, 50
_PIECE_PAIRS = 64  # a heap in use has no room for the samples in one piece
_IDLE_MS = 5000
_CELLS_WAIT_MS = 2000  # after a boot; a cause is worth recording without them


def file_name(number: int) -> str:
    return "blackbox%d.bin" % (number % KEPT)


def read(number: int) -> "tuple | None":
    """A record's header and the place of its raw part, if it is still there and whole."""
    try:
        found = stored.read_head(file_name(number))
    except stored.Damaged:
        return None
    return found if found and found[0]["number"] == number else None


@micropython.viper
def _unpack(history: ptr8, at: int, words: ptr16, count: int):  # type: ignore[no-untyped-def]  # noqa: ANN202
    """The fast path's samples from byte `at`, into `count` words."""
    for word in range(0, count, 2):
        middle = history[at + 1]
        words[word] = history[at] | (middle & 15) << 8
        words[word + 1] = middle >> 4 | history[at + 2] << 4
        at += 3


class BlackBox:
    def __init__(self, system: "System") -> None:
        self.system = system
        self.sampling: Any = system.parts.get("sampling")
        self.state = ""
        self.records: list = []  # (header, pieces), waiting for the flash
        self.trigger = -1  # the sample of the last emergency, until those after it have come in
        self.after_ms = 0
        self.booting = True
        # The power can fail between storing the latch and storing its record.
        self.earlier_faults = system.keeper.faults_saved
        last = system.keeper.counters.get("emergencies", 0)
        self.unwritten = last if last and self.earlier_faults and not read(last) else 0
        self.chore = system.add_chore("black box", 0, self.run)
        system.control.on_state.append(self.entered)
        system.keeper.busy = lambda: self.trigger >= 0

    def entered(self, state: "State") -> None:
        before, self.state = self.state, state.name
        if not state.latched:
            return
        system = self.system
        if self.booting:
            self._record_last_boot()
        self._add(system.keeper.count("emergencies"), system.control.faults[0], before or "reset")
        # The latch is stored only after the samples are in, so from now on every step counts.
        self.chore.every_ms = self.chore.due_ms = 0
        self.chore.ran_ms = system.chores.now_ms
        if self.sampling:
            words = self.sampling.fast.words
            self.trigger = words[raw.TRIP_COUNT if words[raw.TRIP_CAUSE] else raw.COUNT]
            self.after_ms = 0

    def run(self, dt_ms: int) -> None:
        system = self.system
        if self.booting:
            if not system.cells.unheard or 1000 * system.uptime_s >= _CELLS_WAIT_MS:
                self._record_last_boot()
        elif self.trigger >= 0:
            self._collect(dt_ms)
        elif self.records and system.keeper.may_write():
            header, pieces = self.records.pop(0)
            system.write_flash(lambda: stored.write(file_name(header["number"]), header, tuple(pieces)))
        elif not self.records:
            self.chore.every_ms = _IDLE_MS

    def _add(self, number: int, fault: "Event", state: str) -> None:
        system, cells = self.system, self.system.cells
        header = {
            "number": number,
            "boot": system.keeper.counters["boots"],
            "uptime_s": system.uptime_s + system.uptime_ms / 1000,
            "state": state,
            "fault": {"code": fault.code, "index": fault.index, "value": fault.value / 1000},
            "detail": fault.detail,
            "cells": len(cells.mv),
            "sensors": len(cells.temperatures),
        }
        # The heap holds two; emergencies that follow faster than the flash allows keep the first and the last.
        self.records[1:] = []
        self.records.append((header, [bytes(cells.mv), bytes(cells.temperatures)]))

    def _record_last_boot(self) -> None:
        self.booting = False
        keeper = self.system.keeper
        if self.unwritten:
            self._add(self.unwritten, self.earlier_faults[0], UNKNOWN_STATE)
        if keeper.boot_fault:
            self._add(keeper.counters["emergencies"], keeper.boot_fault, UNKNOWN_STATE)

    def _collect(self, dt_ms: int) -> None:
        """Copy the samples out of the ring. It must come before any flash write, which loses samples."""
        sampling = self.sampling
        fast, meter, hz = sampling.fast, sampling.meter, sampling.hz
        count = fast.words[raw.COUNT]
        since = (count - self.trigger) & raw.WRAP
        after = hz * _AFTER_MS // 1000
        self.after_ms += dt_ms
        if since < after and self.after_ms < 4 * _AFTER_MS:
            return
        after = min(after, since)
        kept = fast.pairs * 7 // 8
        before = max(min(hz * _BEFORE_MS // 1000, self.trigger, kept - since), 0)
        at, left = self.trigger - before, before + after if since < kept else 0
        header, pieces = self.records[-1]
        while left:
            at %= fast.pairs
            count = min(left, _PIECE_PAIRS, fast.pairs - at)
            pieces.append(array("H", bytes(4 * count)))
            _unpack(fast.history, 3 * at, pieces[-1], 2 * count)
            at, left = at + count, left - count
        header["samples"] = {"hz": hz, "before": before, "scale": meter.scale()}
        self.trigger = -1
