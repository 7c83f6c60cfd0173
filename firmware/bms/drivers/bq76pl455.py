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
_BAUDS = (125_000, 250_000, 500_000, 1_000_000)

_APART_EVERY_SCANS = const(12)  # 600 ms while balancing, which this slows by 4 %

# A plan starts with these words.
_BOARDS = const(0)
_MOST_REPEATS = const(1)
_FROZEN_BOARD = const(2)
_HEAD = const(3)
# Then comes a row for each board, from the top of the chain.
_CELLS = const(0)
_THERMISTORS = const(1)
_FIRST_CELL = const(2)  # where the board's lowest cell goes in `cells_mv`
_FIRST_THERMISTOR = const(3)
_LAST_CRC = const(4)
_REPEATS_LEFT = const(5)
_ROW = const(6)


@micropython.viper
def parse(data: ptr8, at: int, table: ptr16, plan: ptr32, cells_mv: ptr16, thermistors_mv: ptr16) -> int:
    """Check the frames from `data[at]` on by the CRC `table`, and store their values. Gives a mask of the sound boards.

    Viper keeps the first three arguments in registers, so those are the busiest.
    """
    sound = frozen = 0
    row = _HEAD
    for board in range(plan[_BOARDS], 0, -1):
        start = at
        crc_at = at + 1 + 2 * (plan[row + _CELLS] + plan[row + _THERMISTORS])
        crc = table[data[at]]
        at += 1
        while at != crc_at:
            crc = table[crc & 0xFF ^ data[at]] ^ crc >> 8
            at += 1
            crc = table[crc & 0xFF ^ data[at]] ^ crc >> 8
            at += 1
        if crc == data[at] | data[at + 1] << 8 and data[start] == at - start - 2:
            sound |= 1 << board - 1
            # From the end, a frame has its lowest thermistor first, and the cells after the thermistors.
            out, to = thermistors_mv, plan[row + _FIRST_THERMISTOR]
            end = at - 2 * plan[row + _THERMISTORS]
            for _ in range(2):
                while at != end:
                    at -= 2
                    out[to] = ((data[at] << 8 | data[at + 1]) * 625 + 0x1000) >> 13  # 5 V in 16 bits
                    to += 1
                out, to = cells_mv, plan[row + _FIRST_CELL]
                end = start + 1
            # At 76 µV a count, live channels never repeat themselves: a frame that does is old.
            if crc != plan[row + _LAST_CRC]:
                plan[row + _LAST_CRC] = crc
                plan[row + _REPEATS_LEFT] = plan[_MOST_REPEATS]
            elif plan[row + _REPEATS_LEFT]:
                plan[row + _REPEATS_LEFT] = plan[row + _REPEATS_LEFT] - 1
        if not plan[row + _REPEATS_LEFT]:
            frozen = board
        at = crc_at + 2
        row += _ROW
    plan[_FROZEN_BOARD] = frozen
    return sound


def plan_for(per_board: list, thermistors: list) -> "array":
    """What `parse` must know about boards with these numbers of cells, and these thermistor inputs."""
    most_repeats = max(4 * len(per_board), 24)
    rows: list = []
    first_cell = first_thermistor = 0
    for cells, inputs in zip(per_board, thermistors):
        rows = [cells, len(inputs), first_cell, first_thermistor, 0, most_repeats] + rows
        first_cell += cells
        first_thermistor += len(inputs)
    return array("i", [len(per_board), most_repeats, 0] + rows)


class Chain(UartChain):
    def __init__(
        self, open_uart: "Callable[[int], Any]", wake: "Any", settings: dict, cells: "Cells"
    ) -> None:
        super().__init__(open_uart, 250_000, cells, settings.get("filter_us", USUAL_FILTER_US))
        self.wake = wake
        self.baud = settings["baud"]
        self.first = 1 if settings["bridge"] else 0  # a bridge has address 0, and no cells
        self.table = reflected_table(0xA001)
        self.plan = plan_for(cells.per_board, cells.thermistors)
        self._expect(2 * (len(cells.mv) + len(cells.thermistor_mv)) + 3 * self.boards + 5 * self.first)
        self.scan_frame = self.frame(_READ_ALL, 0, _COMMAND, self.first + self.boards - 1)
        self.bleed_none = self.frame(_WRITE_ALL, 0, _BALANCE, 0, 2)
        self.bleed_half = [self.frame(_WRITE_ALL, 0, _BALANCE, mask & 0xFFFF, 2) for mask in HALVES]
        self.bleed_frame = bytearray(self.frame(_WRITE, 0, _BALANCE, 0, 2))
        self.whole_bleeds = 0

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
        devices, speed = self.first + self.boards, _BAUDS.index(self.baud) << 12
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
        cells = self.cells
        sound = parse(self.reply, 0, self.table, self.plan, cells.mv, cells.thermistor_mv)
        cells.delivered(sound)
        cells.frozen_board = self.plan[_FROZEN_BOARD]
        return sound

    def _bleed_half(self, half: int) -> None:
        self.uart.write(self.bleed_half[half])

    def _start_bleeding(self, after_test: bool) -> None:
        self.whole_bleeds += 1
        if after_test and self.whole_bleeds >= _APART_EVERY_SCANS:
            self.whole_bleeds = 0
        for board in range(self.boards):
            if self.cells.bleed[board]:
                self._bleed(board, self.cells.bleed[board])

    def _bleed(self, board: int, mask: int) -> None:
        if not self.whole_bleeds:
            mask = self.wire_test.apart(mask)
        frame = self.bleed_frame
        frame[1] = self.first + board
        frame[3] = mask >> 8
        frame[4] = mask & 0xFF
        crc = reflected16(self.table, frame, 5, 0)
        frame[5] = crc & 0xFF
        frame[6] = crc >> 8
        self.uart.write(frame)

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
