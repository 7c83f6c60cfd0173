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
from bms.drivers.uart_chain import UartChain
from bms.drivers.wire_test import HALVES, USUAL_FILTER_US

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


class Chain(UartChain):
    def __init__(
        self, open_uart: "Callable[[int], Any]", wake: "Any", settings: dict, cells: "Cells"
    ) -> None:
        super().__init__(open_uart, 250_000, cells, settings.get("filter_us", USUAL_FILTER_US))
        self.wake = wake
        self.baud = settings["baud"]
        self.first = 1 if settings["bridge"] else 0  # a bridge has address 0, and no cells
        boards = self.boards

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
        self.scan_frame = self.frame(_READ_ALL, 0, _COMMAND, self.first + boards - 1)
        self.bleed_none = self.frame(_WRITE_ALL, 0, _BALANCE, 0, 2)
        self.bleed_half = [self.frame(_WRITE_ALL, 0, _BALANCE, mask & 0xFFFF, 2) for mask in HALVES]
        self.last_crcs = [0] * boards
        self.repeats = [0] * boards
        self.turn = self.whole_bleeds = 0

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

    def _collect(self) -> int:
        # Replies carry no address: with bytes missing, a sound frame might be another board's.
        if not self._receive(self.reply):
            return 0
        sound = parse(self.reply, len(self.reply), self.plan, self.table)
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

    def _bleed_half(self, half: int) -> None:
        self.uart.write(self.bleed_half[half])

    def _start_bleeding(self, after_test: bool) -> None:
        apart = after_test and self.whole_bleeds + 1 >= _APART_EVERY_SCANS
        self.whole_bleeds = 0 if apart else self.whole_bleeds + 1
        for board, mask in enumerate(self.cells.bleed):
            if mask:
                self._write(self.first + board, _BALANCE, self.wire_test.apart(mask) if apart else mask, 2)

    def _answers(self, board: int) -> bool:
        address = self.first + board
        self.uart.write(self.frame(_READ, address, _ADDRESS, 0))
        sleep_us(100 + 120_000_000 // self.baud)
        reply = self.uart.read(4) if self.uart.any() == 4 else b""
        return bool(reply) and reply[1] == address and not reflected16(self.table, reply, 4, 0)


def build(hardware: "Hardware", settings: dict, cells: "Cells") -> Chain:
    room = 2 * (len(cells.mv) + len(cells.thermistor_mv)) + 3 * len(cells.per_board) + 64

    def open_uart(baud: int) -> "Any":
        return hardware.uart(settings["uart"], baud, room)

    return Chain(open_uart, hardware.output(settings["wake"]), settings, cells)
