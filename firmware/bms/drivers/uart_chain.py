"""What TI's daisy chains on a UART have in common: the scan, its retries, and the turns of bleeding and measuring."""

from time import ticks_us

from micropython import const

from bms.drivers.wire_test import WireTest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035

    from bms.cells import Cells

_LOCATE_AFTER_SCANS = const(6)
_RESTART_AFTER_SCANS = const(12)


class UartChain:
    """A chip's class gives the frames and methods that are declared here. Each `yield` waits for the next step."""

    scan_frame: bytes  # asks every board for its values
    reply_length: int
    bleed_none: bytes
    _wake: "Callable[[], Iterator[None]]"
    _configure: "Callable[[], Iterator[None]]"
    _collect: "Callable[[], int]"  # stores the values in `reply`, and gives the sound boards as a mask
    _bleed_half: "Callable[[int], None]"  # for the wire test
    _start_bleeding: "Callable[[bool], None]"  # told whether a wire test came just before
    _answers: "Callable[[int], bool]"  # whether this board gives its own address back

    def __init__(self, open_uart: "Callable[[int], Any]", baud: int, cells: "Cells", filter_us: int) -> None:
        self.open_uart = open_uart
        self.uart = open_uart(baud)
        self.by_dma = hasattr(self.uart, "rewind")
        self.cells = cells
        self.boards = len(cells.per_board)
        self.bad_frames = self.dt_ms = 0
        self.wire_test = WireTest(cells, filter_us)
        self.steps = self._run()

    def poll(self, dt_ms: int) -> None:
        """Do one control step's share of the work. It never waits for a reply to a scan."""
        self.dt_ms = dt_ms
        next(self.steps)

    def _expect(self, length: int) -> None:
        """Make room for the reply to a scan. A UART that receives by DMA has that room already."""
        self.reply_length = length
        self.reply = self.uart.buffer if self.by_dma else bytearray(length)

    def _run(self) -> "Iterator[None]":
        while True:
            yield from self._wake()
            yield from self._configure()
            yield from self._scan()

    def _scan(self) -> "Iterator[None]":
        """Scan until a board has missed too many in a row. A single bad frame is only retried."""
        cells, uart, wire_test = self.cells, self.uart, self.wire_test
        drain = uart.rewind if self.by_dma else self._drain
        missing = everyone = (1 << self.boards) - 1
        misses, no_bleeding = 0, [0] * self.boards
        while misses < _RESTART_AFTER_SCANS:
            drain()
            uart.write(self.scan_frame)
            yield
            # Replies may carry no address: with bytes missing, a sound frame might be another board's.
            complete = uart.any() >= self.reply_length
            if complete and not self.by_dma:
                uart.readinto(self.reply, self.reply_length)
            tests_wires = wire_test.due(self.dt_ms)
            if tests_wires:
                self._bleed_half(wire_test.half)
                closed_us = ticks_us()
            sound = self._collect() if complete else 0
            if tests_wires:
                wire_test.hold(2, closed_us)
                self._stop_bleeding()
            missing &= ~sound
            misses += 1
            if not missing:
                missing, misses, cells.lost_board = everyone, 0, 0
            elif misses == _LOCATE_AFTER_SCANS:
                cells.lost_board = self._first_silent()
            if sound != everyone:
                self.bad_frames += 1
            elif cells.bleed != no_bleeding:
                # Bleed for one step, and measure in the next: current in the sense wires would bend the readings.
                self._start_bleeding(tests_wires)
                yield
                wire_test.waited_ms += self.dt_ms
                if not tests_wires:
                    cells.wires.pulled(False, 1)
                self._stop_bleeding()

    def _stop_bleeding(self) -> None:
        self.uart.write(self.bleed_none)
        self.wire_test.settle()

    def _drain(self) -> None:
        if self.by_dma:
            self.uart.rewind()
        elif self.uart.any():
            self.uart.read(self.uart.any())

    def _set_baud(self, baud: int) -> None:
        self.uart.flush()
        self.uart = self.open_uart(baud)

    def _first_silent(self) -> int:
        """The lowest board that does not answer, or 0."""
        for board in range(self.boards):
            self._drain()
            if not self._answers(board):
                return board + 1
        return 0
