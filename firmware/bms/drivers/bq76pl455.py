"""A daisy chain of TI bq76PL455A monitors on a UART (datasheet SLUSC51, software reference SLVA617A).

Frames, addressing and sampling follow the software reference. It does not cover balancing: the registers
0x13 and 0x14, and the use of the bleed switches to find open wires, are not confirmed against published bytes.
The time-out in register 0x28 is left as it is, because no source at hand gives its bits. So after a power cut, the
boards may stay awake.
"""

from array import array
from time import sleep_us

import micropython
from micropython import const

from bms.drivers.crc import reflected16, reflected_table
from bms.drivers.wire_test import HALVES, USUAL_FILTER_US, WireTest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035
    from typing import Any as ptr8
    from typing import Any as ptr16
    from typing import Any as ptr32

    from bms.cells import Cells
    from bms.hardware import Hardware

_READ = const(0x80)
_WRITE = const(0x90)
_READ_ALL = const(0xE0)
_WRITE_ALL = const(0xF0)
_COMMAND = const(0x02)
_CHANNELS = const(0x03)
_OVERSAMPLE = const(0x07)
_ADDRESS = const(0x0A)
_CONTROL = const(0x0C)
_CELL_COUNT = const(0x0D)
_CONFIG = const(0x0E)
_PORTS = const(0x10)
_BALANCE_CONFIG = const(0x13)
_BALANCE = const(0x14)
_STATUS = const(0x51)
_FAULTS = const(0x52)
_BAUDS = {125_000: 0x0000, 250_000: 0x1000, 500_000: 0x2000, 1_000_000: 0x3000}

_APART_EVERY_SCANS = const(12)  # 600 ms while balancing, which this slows by 4 %
_LOCATE_AFTER_SCANS = const(6)
_RESTART_AFTER_SCANS = const(12)
_FROZEN_REPEATS = const(4)


@micropython.viper
def parse(data: ptr8, length: int, plan: ptr32, table: ptr16) -> int:
    """Check each board's frame and store its values in mV. Gives the sound boards as a mask.

    `plan` is the number of boards, then for each from the top of the chain: its bit, cells, thermistors, and the
    position of its highest cell and thermistor. `table` is the CRC table, followed by the values.
    """
    sound = 0
    at = 0
    for board in range(plan[0]):
        row = 1 + 5 * board
        cells = plan[row + 1]
        channels = cells + plan[row + 2]
        end = at + 2 * channels + 3
        if end > length:
            break
        crc = table[data[at]]
        byte = at + 1
        while byte < end:
            crc ^= data[byte] | data[byte + 1] << 8
            crc = crc >> 8 ^ table[crc & 0xFF]
            crc = crc >> 8 ^ table[crc & 0xFF]
            byte += 2
        if crc == 0 and data[at] == 2 * channels - 1:
            sound |= plan[row]
            to = plan[row + 3]
            thermistors_at = at + 1 + 2 * cells
            at += 1
            while at < end - 2:
                if at == thermistors_at:
                    to = plan[row + 4]
                table[to] = ((data[at] << 8 | data[at + 1]) * 625 + 0x1000) >> 13  # 5 V in 16 bits
                to -= 1
                at += 2
        at = end
    return sound


class Chain:
    def __init__(
        self, open_uart: "Callable[[int], Any]", wake: "Any", settings: dict, cells: "Cells"
    ) -> None:
        self.open_uart = open_uart
        self.wake = wake
        self.baud = settings["baud"]
        self.first = 1 if settings["bridge"] else 0  # a bridge has address 0, and no cells
        self.cells = cells
        self.boards = boards = len(cells.per_board)
        self.uart = open_uart(250_000)
        self.bad_frames = 0

        # Viper takes four arguments, so the CRC table and the values share one array.
        count, sensors = len(cells.mv), len(cells.thermistor_mv)
        self.table = reflected_table(0xA001) + array("H", bytes(2 * (count + sensors)))
        self.cell_values = memoryview(self.table)[256 : 256 + count]
        self.thermistor_values = memoryview(self.table)[256 + count :]
        self.plan = array("i", [boards])
        self.frame_ends: list = []
        top_cell, top_sensor, length = 255 + count, 255 + count + sensors, 0
        for board in range(boards - 1, -1, -1):
            count, sensors = cells.per_board[board], len(cells.thermistors[board])
            self.plan.extend(array("i", [1 << board, count, sensors, top_cell, top_sensor]))
            top_cell, top_sensor = top_cell - count, top_sensor - sensors
            length += 2 * (count + sensors) + 3
            self.frame_ends.insert(0, length)
        self.reply = bytearray(length + 5 * self.first)
        self.targets = (memoryview(cells.mv), memoryview(cells.thermistor_mv))
        self.sample_all = self.frame(_READ_ALL, 0, _COMMAND, self.first + boards - 1)
        self.bleed_none = self.frame(_WRITE_ALL, 0, _BALANCE, 0, 2)
        self.bleed_half = [self.frame(_WRITE_ALL, 0, _BALANCE, mask & 0xFFFF, 2) for mask in HALVES]
        self.last_crcs = [0] * boards
        self.repeats = [0] * boards
        self.turn = self.dt_ms = self.whole_bleeds = 0
        self.wire_test = WireTest(cells, settings.get("filter_us", USUAL_FILTER_US))
        self.steps = self._run()

    def poll(self, dt_ms: int) -> None:
        """Do one control step's share of the work. It never waits for a reply to a scan."""
        self.dt_ms = dt_ms
        next(self.steps)

    def sleep(self) -> None:
        """Power every board down. The next `poll` wakes them."""
        self._write_all(_CONTROL, 0x40)
        self.steps = self._run()

    def frame(self, kind: int, address: int, register: int, value: int, size: int = 1) -> bytes:
        head = [kind | size, register] if kind & 0x60 else [kind | size, address, register]
        data = bytes(head) + value.to_bytes(size, "big")
        return data + reflected16(self.table, data, len(data), 0).to_bytes(2, "little")

    def _write(self, address: int, register: int, value: int, size: int = 1) -> None:
        self.uart.write(self.frame(_WRITE, address, register, value, size))

    def _write_all(self, register: int, value: int, size: int = 1) -> None:
        self.uart.write(self.frame(_WRITE_ALL, 0, register, value, size))

    def _run(self) -> "Iterator[None]":
        while True:
            yield from self._wake()
            yield from self._configure()
            yield from self._scan()

    def _set_baud(self, baud: int) -> None:
        self.uart.flush()
        self.uart = self.open_uart(baud)

    def _wake(self) -> "Iterator[None]":
        # A zero at this rate holds the line low for 470 µs: a communication reset, to 250 kbaud.
        self._set_baud(19_200)
        self.uart.write(b"\x00")
        self._set_baud(250_000)
        # A wake stops at a board that is awake, so all are put down first; each new attempt gets further.
        self._write_all(_CONTROL, 0x40)
        yield
        self.wake.value(1)
        sleep_us(200)
        self.wake.value(0)
        for _ in range(1 + self.boards // 8):
            yield

    def _configure(self) -> "Iterator[None]":
        devices, speed = self.first + self.boards, _BAUDS[self.baud]
        self._write_all(_PORTS, speed | 0xF8, 2)
        self._set_baud(self.baud)
        self._write_all(_CONFIG, 0x19)
        self._write_all(_CONTROL, 0x08)
        for address in range(devices):
            self._write_all(_ADDRESS, address)
        self._write_all(_OVERSAMPLE, 0x00)
        self._write_all(_BALANCE_CONFIG, 0x18)  # the switches open after a second without us
        yield
        for address in range(devices):
            bottom, top = address == 0, address == devices - 1
            ports = 0x80 if bottom and top else 0xD0 if bottom else 0x28 if top else 0x78
            self._write(address, _PORTS, speed | ports, 2)
            channels = 0x80  # a bridge has only its die temperature to give
            if address >= self.first:
                count = self.cells.per_board[address - self.first]
                self._write(address, _CELL_COUNT, count)
                channels = (1 << count) - 1 << 16
                for thermistor in self.cells.thermistors[address - self.first]:
                    channels |= 0x100 << thermistor
            self._write(address, _CHANNELS, channels, 4)
            if address % 4 == 3:
                yield
        self._write_all(_FAULTS, 0xFFC0, 2)
        self._write_all(_STATUS, 0x38)

    def _scan(self) -> "Iterator[None]":
        """Scan until a board has missed too many in a row. A single bad frame is only retried."""
        cells, everyone = self.cells, (1 << self.boards) - 1
        missing = everyone
        misses = sound = 0
        while misses < _RESTART_AFTER_SCANS:
            if sound != everyone:
                self._drain()
            self.uart.write(self.sample_all)
            yield
            sound = self._collect()
            missing &= ~sound
            misses += 1
            if not missing:
                missing, misses, cells.lost_board = everyone, 0, 0
            elif misses == _LOCATE_AFTER_SCANS:
                cells.lost_board = self._first_silent()
            tested = self.wire_test.due(self.dt_ms)
            if tested:
                self._test_wires()
            if sound == everyone and any(cells.bleed):
                yield from self._bleed(tested)

    def _drain(self) -> None:
        waiting = self.uart.any()
        if waiting:
            self.uart.read(waiting)

    def _collect(self) -> int:
        reply, sound = self.reply, 0
        # Replies carry no address: with bytes missing, a sound frame might be another board's.
        length = self.uart.any()
        if length >= len(reply):
            self.uart.readinto(reply, len(reply))
            sound = parse(reply, len(reply), self.plan, self.table)
        if length > len(reply):
            self._drain()
        if sound != (1 << self.boards) - 1:
            self.bad_frames += 1
        if sound:
            self.targets[0][:] = self.cell_values
            self.targets[1][:] = self.thermistor_values
            self.cells.delivered(sound)
            self._look_for_frozen(sound)
        return sound

    def _look_for_frozen(self, sound: int) -> None:
        """At 76 µV a count, live channels never repeat themselves: a frame that does is old."""
        self.turn = board = (self.turn + 1) % self.boards
        if sound >> board & 1:
            end = self.frame_ends[board]
            crc = self.reply[end - 1] << 8 | self.reply[end - 2]
            self.repeats[board] = self.repeats[board] + 1 if crc == self.last_crcs[board] else 0
            self.last_crcs[board] = crc
            if self.repeats[board] >= max(_FROZEN_REPEATS, 24 // self.boards):
                self.cells.frozen_board = board + 1
            elif self.cells.frozen_board == board + 1:
                self.cells.frozen_board = 0

    def _test_wires(self) -> None:
        self.uart.write(self.bleed_half[self.wire_test.half])
        self.wire_test.hold()
        self._stop_bleeding()

    def _bleed(self, after_test: bool) -> "Iterator[None]":
        """Bleed for one step, and measure in the next: current in the sense wires would bend the readings."""
        apart = after_test and self.whole_bleeds + 1 >= _APART_EVERY_SCANS
        self.whole_bleeds = 0 if apart else self.whole_bleeds + 1
        for board, mask in enumerate(self.cells.bleed):
            if mask:
                self._write(self.first + board, _BALANCE, self.wire_test.apart(mask) if apart else mask, 2)
        yield
        self.wire_test.waited_ms += self.dt_ms
        if not after_test:
            self.cells.wires.pulled(False, 1)
        self._stop_bleeding()

    def _stop_bleeding(self) -> None:
        self.uart.write(self.bleed_none)
        self.wire_test.settle()

    def _first_silent(self) -> int:
        """The lowest board that does not give its own address back, or 0."""
        for board in range(self.boards):
            address = self.first + board
            self._drain()
            self.uart.write(self.frame(_READ, address, _ADDRESS, 0))
            sleep_us(100 + 120_000_000 // self.baud)
            reply = self.uart.read(4) if self.uart.any() == 4 else None
            if not reply or reply[1] != address or reflected16(self.table, reply, 4, 0):
                return board + 1
        return 0


def build(hardware: "Hardware", settings: dict, cells: "Cells") -> Chain:
    room = 2 * (len(cells.mv) + len(cells.thermistor_mv)) + 3 * len(cells.per_board) + 64

    def open_uart(baud: int) -> "Any":
        return hardware.uart(settings["uart"], baud, room)

    return Chain(open_uart, hardware.output(settings["wake"]), settings, cells)
