"""Fills log blocks with whatever is most pressing. The fast path's ring is the only queue."""

import json
import struct
from binascii import crc32
from time import ticks_diff, ticks_ms, ticks_us

import micropython
from micropython import const

from bms import journal
from bms.logbook import blocks
from bms.sampling.fastpath import COUNT, WRAP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035
    from typing import Any as ptr8
    from typing import Any as ptr16

    from bms.system import System

_INFO_EVERY_MS = const(10_000)


@micropython.viper
def _put_samples(block: ptr8, history: ptr8, at: int, size: int):  # type: ignore[no-untyped-def]  # noqa: ANN202
    """160 pairs from byte `at` of the ring, into the block's payload. A copy by slices takes three times as long."""
    for to in range(24, 504, 3):
        block[to] = history[at]
        block[to + 1] = history[at + 1]
        block[to + 2] = history[at + 2]
        at = at + 3 if at + 3 < size else 0


@micropython.viper
def _put_words(into: ptr8, at: int, words: ptr16, count: int) -> int:
    """Little-endian, from byte `at`. Gives the place after them."""
    for word in range(count):
        into[at] = words[word] & 0xFF
        into[at + 1] = words[word] >> 8
        at += 2
    return at


class Source:
    def __init__(self, system: "System", cells_every_ms: int) -> None:
        self.system = system
        self.sampling: Any = system.parts.get("sampling")
        self.counted = self.sampling.fast.words if self.sampling else bytes(COUNT + 1)  # no samples, ever
        self.ring_pairs = self.sampling.fast.pairs if self.sampling else blocks.PAIRS
        self.most_waiting = self.ring_pairs - blocks.PAIRS
        self.cells_every_ms = cells_every_ms
        self.block = bytearray(blocks.SIZE)
        # One scan of the cells. It may take several blocks, and must not change between them.
        self.scan = memoryview(bytearray(2 * (len(system.cells.mv) + len(system.cells.temperatures) + 1)))
        self.ticked = ticks_ms()
        self.time_ms = self.cells_due_ms = 0
        self.next_sample = self.next_event = self.lost = self.waiting = 0

    def keep_up(self, most_waiting: int = 0) -> None:
        """Advance the clock, and count what the ring has lost."""
        now = ticks_ms()
        self.time_ms += ticks_diff(now, self.ticked)
        self.ticked = now
        most_waiting = most_waiting or self.most_waiting
        waiting = (self.counted[COUNT] - self.next_sample) & WRAP
        if waiting > most_waiting:
            self.lost += waiting - most_waiting
            self.next_sample = (self.next_sample + waiting - most_waiting) & WRAP
            waiting = most_waiting
        self.waiting = waiting

    def begin(self) -> "Iterator[bool]":
        """A card is ready. Start with room in the ring, or the first blocks would lose samples.

        Each `next` of the result, after `keep_up`, fills `block`. It gives False if no block is due.
        """
        self.keep_up(self.ring_pairs // 2)
        return self._fill()

    def take_back(self) -> None:
        """The card did not take `block`: its samples or events wait again."""
        _, _, kind, _, count = struct.unpack_from(blocks.HEADER, self.block)[:5]
        if kind == blocks.SAMPLES:
            self.next_sample = (self.next_sample - count) & WRAP
        elif kind == blocks.EVENTS:
            self.next_event -= count

    def _fill(self) -> "Iterator[bool]":
        system, sampling, block, scan = self.system, self.sampling, self.block, self.scan
        checked, events = memoryview(block)[: blocks.CRC_AT], system.journal.words
        boot = system.keeper.counters["boots"] & 0xFFFF
        pairs, ring, history = blocks.PAIRS, self.ring_pairs, sampling and sampling.fast.history
        health: Any = None  # while its block is due
        info_due_ms = scan_left = scan_ms = scan_ma = 0
        while True:
            time_ms = self.time_ms
            first = extra = 0
            if time_ms >= info_due_ms:
                kind, count = blocks.INFO, self._put_info()
                info_due_ms = time_ms + _INFO_EVERY_MS
                health = system.parts.get("health")
            elif health:
                kind, count = (
                    blocks.CURVE,
                    self._put_json((health.cell, health.found.fell, health.found.rated)),
                )
                first, extra, health = int(1000 * health.feed.gauge.capacity_ah), health.bled, None
            elif self.next_event != events[journal.COUNT]:
                kind, count = blocks.EVENTS, self._put_events()
            elif self.waiting >= pairs:
                kind, count = blocks.SAMPLES, pairs
                first, extra = self.next_sample, sampling.meter.zero
                _put_samples(block, history, 3 * (first % ring), 3 * ring)
                time_ms -= self.waiting * 1000 // sampling.hz
                self.next_sample = (first + pairs) & WRAP
                self.waiting -= pairs
            elif scan_left or (time_ms >= self.cells_due_ms and self._cells_are_fresh()):
                if not scan_left:
                    scan_left, scan_ms, scan_ma = self._take_scan(), time_ms, system.readings.current_ma
                kind, count = blocks.CELLS, min(scan_left, blocks.WORDS)
                time_ms, first, extra = scan_ms, len(scan) // 2 - scan_left, scan_ma
                block[blocks.PAYLOAD_AT : blocks.PAYLOAD_AT + 2 * count] = scan[
                    2 * first : 2 * (first + count)
                ]
                scan_left -= count
            else:
                yield False
                continue
            struct.pack_into(
                blocks.HEADER, block, 0,
                blocks.MAGIC, blocks.VERSION, kind, boot, count, time_ms if time_ms > 0 else 0, first, extra, self.lost,
            )  # fmt: skip
            struct.pack_into("<I", block, blocks.CRC_AT, crc32(checked))
            yield True

    def _cells_are_fresh(self) -> bool:
        cells = self.system.cells
        return not cells.unheard and cells.age_ms <= self.system.control.limits["cells_stale_ms"]

    def _take_scan(self) -> int:
        """Gives its number of words."""
        cells, soc = self.system.cells, self.system.journal.words[journal.SOC]
        at = _put_words(self.scan, 0, cells.mv, len(cells.mv))
        at = _put_words(self.scan, at, cells.temperatures, len(cells.temperatures))
        struct.pack_into("<H", self.scan, at, 0xFFFF if soc < 0 else soc // 10)
        self.cells_due_ms = max(self.cells_due_ms + self.cells_every_ms, self.time_ms + 1)
        return at // 2 + 1

    def _put_info(self) -> int:
        system, sampling = self.system, self.sampling
        info = {"board": system.config["name"][:40], "cells": len(system.cells.mv)}
        info["sensors"] = len(system.cells.temperatures)
        info["parallel"] = system.config["cells"]["parallel"]
        if sampling:
            info["hz"], info["scale"] = sampling.hz, sampling.meter.scale()
        return self._put_json(info)

    def _put_json(self, info: object) -> int:
        data = json.dumps(info).encode()
        self.block[blocks.PAYLOAD_AT : blocks.PAYLOAD_AT + len(data)] = data
        return len(data)

    def _put_events(self) -> int:
        words = self.system.journal.words
        self.next_event = max(self.next_event, words[journal.COUNT] - journal.SLOTS)
        events = journal.events(words, self.next_event)[: blocks.MOST_EVENTS]
        for at, event in enumerate(events):
            ago_us = (ticks_us() - event[0]) & WRAP  # type: ignore[operator]
            time_ms = max(self.time_ms - ago_us // 1000, 0)
            struct.pack_into("<Iiiii", self.block, blocks.PAYLOAD_AT + 20 * at, time_ms, *event[1:])
        self.next_event += len(events)
        return len(events)
