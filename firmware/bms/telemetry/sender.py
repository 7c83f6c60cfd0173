"""Sends every message once a period, a few in each step, and the status at once when the state changes."""

import struct

from bms.telemetry import values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.system import System


class Sender:
    def __init__(self, system: "System", controller: "Any", settings: dict) -> None:
        from bms.telemetry import messages  # only needed here, so that it can be unloaded

        self.system = system
        self.controller = controller
        self.period_ms = settings["period_ms"]
        base, cells = settings["base_id"], system.cells
        # A frame is (identifier, layout, function of its counts, 8), or (identifier, padding, part of an array, size).
        self.frames: list = []
        for offset, name, signals in messages.SENT:
            layout = "<" + "".join(signal[1] for signal in signals)
            self.frames.append((base + offset, layout, values.BY_MESSAGE[name], 8))
        self.arrays_at = len(self.frames)
        self.bleeds = bytearray((len(cells.mv) + 7) // 8)
        self.bleeds_shown = list(cells.bleed)
        arrays: tuple = (cells.mv, cells.temperatures, self.bleeds)
        self.temperatures_at = self.arrays_at + len(messages.frame_sizes(2 * len(cells.mv), settings["fd"]))
        for row, data, width in zip(messages.ARRAYS, arrays, (2, 2, 1)):
            at = 0
            for number, size in enumerate(messages.frame_sizes(len(data) * width, settings["fd"])):
                view = memoryview(data)[at : at + size // width]
                self.frames.append(
                    (base + row[0] + number, bytes(size - len(view) * width) or None, view, size)
                )
                at += size // width
        self.next = 0
        self.credit = 0  # in frames times milliseconds
        self.blocked_ms = 0
        self.urgent = False

    def run(self, dt_ms: int) -> None:
        if self.urgent:
            self.urgent = not self._send(0)
        count, period_ms, number = len(self.frames), self.period_ms, self.next
        credit = min(self.credit + count * dt_ms, count * max(dt_ms, period_ms // 4) + period_ms)
        while credit >= period_ms and self._send(number):
            credit -= period_ms
            number = (number + 1) % count
            if not number:
                self._gather_bleeds()
        self.blocked_ms = self.blocked_ms + dt_ms if credit >= period_ms and number == self.next else 0
        self.credit = credit
        self.next = number
        if self.blocked_ms >= period_ms:
            # Nobody takes our frames. What waits in the controller must not pass for news later.
            self.blocked_ms = 0
            self.controller.drop_unsent()

    def _send(self, number: int) -> bool:
        identifier, layout, source, size = self.frames[number]
        if number < self.arrays_at:
            source = struct.pack(layout, *source(self.system))
        elif self.system.cells.unheard:
            # All ones is a cell's "unknown". Zeros are a sensor's "no reading", and no bleeding.
            source = (b"\xff" if number < self.temperatures_at else b"\0") * size
        elif layout:
            source = bytes(source) + layout
        return self.controller.send(identifier, source, size)

    def _gather_bleeds(self) -> None:
        cells = self.system.cells
        if cells.bleed != self.bleeds_shown:
            self.bleeds_shown = list(cells.bleed)
            self.bleeds[:] = cells.bleeding().to_bytes(len(self.bleeds), "little")
