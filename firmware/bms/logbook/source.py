"""Fills log blocks with whatever is most pressing. The fast path's ring is the only queue."""

import json
import struct
from binascii import crc32
from time import ticks_diff, ticks_ms, ticks_us

import micropython

from bms import journal
from bms.logbook import blocks
from bms.sampling import fastpath as raw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
    from typing import Any as ptr8
    from typing import Any as ptr16

    from bms.system import System

_INFO_EVERY_MS = 10_000


@micropython.viper
def pack(history: ptr16, at: int, mask: int, block: ptr8) -> int:
    """160 pairs from word `at` of the ring into the block's payload, three bytes for each."""
    for to in range(24, 504, 3):
        current = history[at & mask]
        link = history[(at + 1) & mask]
        at += 2
        block[to] = current & 0xFF
        block[to + 1] = (current >> 8 & 15) | (link << 4 & 0xF0)
        block[to + 2] = link >> 4 & 0xFF
    return at


class Source:
    def __init__(self, system: "System", cells_every_ms: int) -> None:
        self.system = system
        self.sampling: Any = system.parts.get("sampling")
        self.cells_every_ms = cells_every_ms
        self.block = bytearray(blocks.SIZE)
        self.checked = memoryview(self.block)[: blocks.CRC_AT]
        self.ticked = ticks_ms()
        self.time_ms = self.info_due_ms = self.cells_due_ms = 0
        self.next_sample = self.next_event = self.next_word = self.lost = self.waiting = 0
        self.words = b""  # one scan of the cells, while it is being written

    def keep_up(self, most_waiting: int = raw.HISTORY_PAIRS - blocks.PAIRS) -> None:
        """Advance the clock, and count what the ring has lost."""
        now = ticks_ms()
        self.time_ms += ticks_diff(now, self.ticked)
        self.ticked = now
        if not self.sampling:
            return
        waiting = (self.sampling.fast.words[raw.COUNT] - self.next_sample) & raw.WRAP
        beyond = waiting - most_waiting
        if beyond > 0:
            self.lost += beyond
            self.next_sample = (self.next_sample + beyond) & raw.WRAP
            waiting -= beyond
        self.waiting = waiting

    def begin(self) -> None:
        """A card is ready. Start with room in the ring, or the first blocks would lose samples."""
        self.keep_up(raw.HISTORY_PAIRS // 2)
        self.info_due_ms = 0
        self.boot = self.system.keeper.counters["boots"] & 0xFFFF

    def take_back(self) -> None:
        """The card did not take `block`: its samples or events wait again."""
        _, _, kind, _, count = struct.unpack_from(blocks.HEADER, self.block)[:5]
        if kind == blocks.SAMPLES:
            self.next_sample = (self.next_sample - count) & raw.WRAP
        elif kind == blocks.EVENTS:
            self.next_event -= count

    def fill(self) -> bool:
        """After `keep_up`, put the next block into `block`. False if nothing is due."""
        waiting = self.waiting
        if self.time_ms >= self.info_due_ms:
            self._info()
        elif self.next_event != self.system.journal.words[journal.COUNT]:
            self._events()
        elif waiting >= blocks.PAIRS:
            self._samples(waiting)
        elif self.words or (self.time_ms >= self.cells_due_ms and self._cells_are_fresh()):
            self._cells()
        else:
            return False
        return True

    def _cells_are_fresh(self) -> bool:
        cells = self.system.cells
        return not cells.unheard and cells.age_ms <= self.system.control.limits["cells_stale_ms"]

    def _seal(self, kind: int, count: int, time_ms: int, first: int = 0, extra: int = 0) -> None:
        struct.pack_into(
            blocks.HEADER, self.block, 0,
            blocks.MAGIC, blocks.VERSION, kind, self.boot, count, time_ms, first, extra, self.lost,
        )  # fmt: skip
        struct.pack_into("<I", self.block, blocks.CRC_AT, crc32(self.checked))

    def _put(self, data: bytes) -> None:
        self.block[blocks.PAYLOAD_AT : blocks.PAYLOAD_AT + len(data)] = data

    def _info(self) -> None:
        system, sampling = self.system, self.sampling
        info = {"board": system.config["name"][:40], "cells": len(system.cells.mv)}
        info["sensors"] = len(system.cells.temperatures)
        info["parallel"] = system.config["cells"]["parallel"]
        if sampling:
            info["hz"], info["scale"] = sampling.hz, sampling.meter.scale()
        data = json.dumps(info).encode()
        self._put(data)
        self._seal(blocks.INFO, len(data), self.time_ms)
        self.info_due_ms = self.time_ms + _INFO_EVERY_MS

    def _events(self) -> None:
        words = self.system.journal.words
        self.next_event = max(self.next_event, words[journal.COUNT] - journal.SLOTS)
        events = journal.events(words, self.next_event)[: blocks.MOST_EVENTS]
        for at, event in enumerate(events):
            ago_us = (ticks_us() - event[0]) & raw.WRAP  # type: ignore[operator]
            time_ms = max(self.time_ms - ago_us // 1000, 0)
            struct.pack_into("<Iiiii", self.block, blocks.PAYLOAD_AT + 20 * at, time_ms, *event[1:])
        self.next_event += len(events)
        self._seal(blocks.EVENTS, len(events), self.time_ms)

    def _samples(self, waiting: int) -> None:
        sampling, first = self.sampling, self.next_sample
        pack(sampling.fast.history, 2 * (first % raw.HISTORY_PAIRS), 2 * raw.HISTORY_PAIRS - 1, self.block)
        self.next_sample = (first + blocks.PAIRS) & raw.WRAP
        self.waiting -= blocks.PAIRS
        time_ms = max(self.time_ms - waiting * 1000 // sampling.hz, 0)
        self._seal(blocks.SAMPLES, blocks.PAIRS, time_ms, first, sampling.meter.zero)

    def _cells(self) -> None:
        system = self.system
        if not self.words:
            soc = system.journal.words[journal.SOC]
            self.words = bytes(system.cells.mv) + bytes(system.cells.temperatures)
            self.words += struct.pack("<H", 0xFFFF if soc < 0 else soc // 10)
            self.scanned = (self.time_ms, system.readings.current_ma)
            self.cells_due_ms = max(self.cells_due_ms + self.cells_every_ms, self.time_ms + 1)
            self.next_word = 0
        data, self.words = self.words[: 2 * blocks.WORDS], self.words[2 * blocks.WORDS :]
        self._put(data)
        self._seal(blocks.CELLS, len(data) // 2, self.scanned[0], self.next_word, self.scanned[1])
        self.next_word += len(data) // 2
