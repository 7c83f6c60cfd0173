"""Our own messages. Each is sent once a period, a few at a time, and the status at once when the state changes.

`bms.telemetry.messages` declares them. The board does not load that table: the host passes in what is needed of it.
"""

from array import array

import micropython
from micropython import const

from bms.can.dispatcher import Protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035
    from typing import Any as ptr8
    from typing import Any as ptr32

    from bms.can.controller import Controller
    from bms.cells import Cells
    from bms.telemetry.values import Values

_EARLY_MS = const(10)  # a message may go this early, rather than a whole turn late


@micropython.viper
def pack(frame: ptr8, counts: ptr32, widths: ptr8):  # type: ignore[no-untyped-def]  # noqa: ANN201
    """Fill eight bytes with the counts, little-endian. `widths` has a digit for each: its number of bytes."""
    at = signal = 0
    while at < 8:
        count = counts[signal]
        end = at + (widths[signal] & 15)
        while at < end:
            frame[at] = count & 0xFF
            count >>= 8
            at += 1
        signal += 1


class Message:
    def __init__(self, identifier: int, fill: "Callable", widths: bytes, period_ms: int = 0) -> None:
        """`fill` is the method of `Values` for its signals. Without a period, the message has the common one."""
        self.identifier = identifier
        self.fill = fill
        self.widths = widths
        self.period_ms = period_ms
        self.left_ms = 0


class Telemetry(Protocol):
    sends = True

    def __init__(
        self, cells: "Cells", values: "Values", period_ms: int, messages: tuple, arrays: tuple
    ) -> None:
        """The first message is the status.

        `arrays` has a row for the cells, one for the temperatures and one for the bleeding cells: the first
        frame's identifier, the size of a full frame, and the size of the last one.
        """
        self.cells = cells
        self.values = values
        self.period_ms = period_ms
        self.status = messages[0]
        self.timed = [message for message in messages if message.period_ms]
        self.counts, self.frame = array("i", bytes(32)), bytearray(8)
        self.bleeds = bytearray((len(cells.mv) + 7) // 8)
        self.bleeds_shown = list(cells.bleed)
        # A round is these messages, and then the arrays' frames. The lists below have an item for each.
        self.messages = [message for message in messages if not message.period_ms]
        self.identifiers = array("i", [message.identifier for message in self.messages])
        self.sizes = bytearray([8] * len(self.messages))
        self.views: list = [None] * len(
            self.messages
        )  # the part of an array that fills the frame, if it does
        self.tails: dict = {}  # the parts that need padding, by their number in the round
        self._add_array(cells.mv, 2, *arrays[0])
        self.cells_end = len(self.views)
        self._add_array(cells.temperatures, 2, *arrays[1])
        self._add_array(self.bleeds, 1, *arrays[2])
        self.next = 0
        self.credit = 0  # in frames times milliseconds
        self.urgent = False

    def _add_array(self, values: "Any", width: int, identifier: int, size: int, last_size: int) -> None:
        each = size // width
        for at in range(0, len(values), each):
            view = memoryview(values)[at : at + each]
            self.identifiers.append(identifier + at // each)
            self.sizes.append(size if at + each < len(values) else last_size)
            if len(view) * width == self.sizes[-1]:
                self.views.append(view)
            else:
                self.tails[len(self.views)] = view
                self.views.append(None)

    def hurry(self) -> None:
        """The state has changed, so the status and the limits go at once."""
        self.urgent = True
        for message in self.timed:
            message.left_ms = 0

    def send(self, controller: "Controller", dt_ms: int) -> bool:
        if self.urgent:
            self.urgent = not self._send(controller, self.status)
        self._send_timed(controller, dt_ms)
        due = self._frames_due(dt_ms)
        sent = due - self._send_frames(controller, due)
        self.credit -= sent * self.period_ms
        return sent > 0 or not due

    def _send_timed(self, controller: "Controller", dt_ms: int) -> None:
        for at in range(len(self.timed)):
            message = self.timed[at]
            message.left_ms -= dt_ms
            if message.left_ms <= _EARLY_MS and self._send(controller, message):
                message.left_ms += message.period_ms
            if message.left_ms < 0:  # what was missed is not made up for
                message.left_ms = 0

    def _send(self, controller: "Controller", message: Message) -> bool:
        return controller.send(message.identifier, self._pack(message))

    def _frames_due(self, dt_ms: int) -> int:
        """As much of the round as `dt_ms` is of the period. After a hold-up, it may be a quarter."""
        count, period_ms = len(self.views), self.period_ms
        self.credit += count * dt_ms
        most = count * (dt_ms if 4 * dt_ms > period_ms else period_ms >> 2) + period_ms
        if self.credit > most:
            self.credit = most
        return self.credit // period_ms

    def _send_frames(self, controller: "Controller", due: int) -> int:
        """Gives the number of those that found no room."""
        number = self.next
        while due:
            data = self.views[number]
            if data is None or self.cells.unheard:
                data = self._build(number)
            if not controller.send(self.identifiers[number], data, self.sizes[number]):
                break
            due -= 1
            number = (number + 1) % len(self.views)
        self.next = number
        return due

    def _build(self, number: int) -> "bytes | bytearray":
        """The data of a frame that cannot be sent straight from an array."""
        if not number and self.cells.bleed != self.bleeds_shown:
            self.bleeds_shown[:] = self.cells.bleed
            self.bleeds[:] = self.cells.bleeding().to_bytes(len(self.bleeds), "little")
        if number < len(self.messages):
            return self._pack(self.messages[number])
        if self.cells.unheard:
            # All ones is a cell's "unknown". Zeros are a sensor's "no reading", and no bleeding.
            return (b"\xff" if number < self.cells_end else b"\0") * self.sizes[number]
        data = bytes(self.tails[number])
        return data + bytes(self.sizes[number] - len(data))

    def _pack(self, message: Message) -> bytearray:
        message.fill(self.values, self.counts)
        pack(self.frame, self.counts, message.widths)
        return self.frame
