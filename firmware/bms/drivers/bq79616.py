"""A daisy chain of TI BQ79616 monitors, the lowest of them on our UART (datasheet SLUSF21, reference SLVAE86B).

Frames and addressing follow the software reference. Finding open wires with the bleed switches is our own method.
Thermistors are read against a nominal 5 V, not against the measured TSREF. The time-out's value, and that a reset
turns it off, come from other people's drivers and notes, not from the datasheet itself.
"""

from time import sleep_us

import micropython
from micropython import const

from bms.drivers.crc import reflected16, reflected_table
from bms.drivers.replies import Values
from bms.drivers.uart_chain import UartChain
from bms.drivers.wire_test import HALVES, USUAL_FILTER_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035
    from typing import Any as ptr8
    from typing import Any as ptr16

    from bms.cells import Cells
    from bms.hardware import Hardware

_READ = const(0x80)
_WRITE = const(0x90)
_READ_ALL = const(0xC0)
_WRITE_ALL = const(0xD0)
_ACTIVE_CELL = const(0x0003)
_GPIO_CONF = const(0x000E)
_COMM_TIMEOUT_CONF = const(0x0019)
_ADDRESS = const(0x0306)
_COMM_CTRL = const(0x0308)
_CONTROL1 = const(0x0309)
_CONTROL2 = const(0x030A)
_ADC_CTRL1 = const(0x030D)
_BALANCE_TIMERS = const(0x0318)  # cell 16 first
_BAL_CTRL2 = const(0x032F)
_OTP_ECC_TEST = const(0x034C)
_VALUES = const(0x0568)  # cells 16 to 1, the bus bar, a gap, TSREF, then inputs 1 to 8
_VALUE_BYTES = const(54)
_FRAME_BYTES = const(60)

_BAUD = const(1_000_000)
_WAKE_MS = const(11)  # for each board in turn
_SHUT_DOWN_AFTER_2_S = const(0x0A)


@micropython.viper
def sound_boards(table: ptr16, reply: ptr8, boards: int) -> int:
    """The boards whose frame has the right address and CRC, as a mask. The highest board answers first."""
    sound = 0
    for board in range(boards):
        start = (boards - 1 - board) * _FRAME_BYTES
        crc = 0xFFFF
        for at in range(start, start + _FRAME_BYTES):
            crc = crc >> 8 ^ table[(crc ^ reply[at]) & 0xFF]
        if crc == 0 and reply[start] == _VALUE_BYTES - 1 and reply[start + 1] == board:
            sound |= 1 << board
    return sound


class Chain(UartChain):
    def __init__(
        self, open_uart: "Callable[[int], Any]", cells: "Cells", filter_us: int = USUAL_FILTER_US
    ) -> None:
        super().__init__(open_uart, _BAUD, cells, filter_us)
        boards = self.boards
        self.table = reflected_table(0xA001)
        self._expect(_FRAME_BYTES * boards)
        starts = [_FRAME_BYTES * (boards - 1 - board) + 4 for board in range(boards)]
        places = [[at + 30 - 2 * n for n in range(count)] for at, count in zip(starts, cells.per_board)]
        self.cell_values = Values(cells.mv, places, True, 190.73, 0x8000)
        places = [[at + 38 + 2 * n for n in inputs] for at, inputs in zip(starts, cells.thermistors)]
        self.thermistor_values = Values(cells.thermistor_mv, places, True, 152.59, 0x8000)
        self.scan_frame = self.frame(_READ_ALL, 0, _VALUES, bytes((_VALUE_BYTES - 1,)))
        self.bleed_go = self.frame(_WRITE_ALL, 0, _BAL_CTRL2, b"\x02")
        self.bleed_none = self.frame(_WRITE_ALL, 0, _BAL_CTRL2, b"\x40")
        self.bleed_half = [self._timers(mask) + self.bleed_go for mask in HALVES]
        self.timers_frame = bytearray(self.frame(_WRITE, 0, _BALANCE_TIMERS, bytes(8)))

    def sleep(self) -> None:
        """Shut every board down. The next `poll` wakes them."""
        self._write_all(_CONTROL1, 0x08)
        self.steps = self._run()

    def frame(self, kind: int, address: int, register: int, data: bytes) -> bytes:
        head = [kind | len(data) - 1] if kind & 0x60 else [kind | len(data) - 1, address]
        data = bytes(head) + register.to_bytes(2, "big") + data
        return data + reflected16(self.table, data, len(data), 0xFFFF).to_bytes(2, "little")

    def _write(self, address: int, register: int, value: int) -> None:
        self.uart.write(self.frame(_WRITE, address, register, bytes((value,))))

    def _write_all(self, register: int, value: int) -> None:
        self.uart.write(self.frame(_WRITE_ALL, 0, register, bytes((value,))))

    def _timers(self, mask: int) -> bytes:
        """Frames that give these cells of every board ten seconds of bleeding, after which a chip stops by itself."""
        timers = bytes([mask >> bit & 1 for bit in range(15, -1, -1)])
        first = self.frame(_WRITE_ALL, 0, _BALANCE_TIMERS, timers[:8])
        return first + self.frame(_WRITE_ALL, 0, _BALANCE_TIMERS + 8, timers[8:])

    def _wake(self) -> "Iterator[None]":
        # A zero at this rate holds the line low for 2.25 ms: a wake ping, which also resets every board.
        self._set_baud(4000)
        self.uart.write(b"\x00")
        self._set_baud(_BAUD)
        waited_ms = 0
        while waited_ms < _WAKE_MS * self.boards + 5:
            yield
            waited_ms += self.dt_ms

    def _configure(self) -> "Iterator[None]":
        top = self.boards - 1
        self._write_all(_OTP_ECC_TEST, 0)  # a first write, and below a first read, train the receivers
        self._write_all(_CONTROL1, 0x01)
        for address in range(self.boards):
            self._write_all(_ADDRESS, address)
        self._write_all(_COMM_CTRL, 0x02)
        self._write(0, _COMM_CTRL, 0x00 if top else 0x01)
        if top:
            self._write(top, _COMM_CTRL, 0x03)
        self.uart.write(self.frame(_READ_ALL, 0, _OTP_ECC_TEST, b"\x00"))
        yield
        # Awake, a board draws 10 mA from its cells. If we lose power, it must shut down by itself.
        self._write_all(_COMM_TIMEOUT_CONF, _SHUT_DOWN_AFTER_2_S)
        for address, count in enumerate(self.cells.per_board):
            self._write(address, _ACTIVE_CELL, count - 6)
        self.uart.write(self.frame(_WRITE_ALL, 0, _GPIO_CONF, b"\x12\x12\x12\x12"))  # all are ADC inputs
        self._write_all(_CONTROL2, 0x01)  # the thermistors' supply
        self._write_all(_ADC_CTRL1, 0x06)  # convert without end
        yield

    def _collect(self) -> int:
        reply = self.reply
        sound = self.cell_values.take(reply, sound_boards(self.table, reply, self.boards))
        sound = self.thermistor_values.take(reply, sound)
        self.cells.delivered(sound)
        self.cells.frozen_board = self.cell_values.frozen_board()
        return sound

    def _bleed_half(self, half: int) -> None:
        self.uart.write(self.bleed_half[half])
        self.uart.flush()

    def _start_bleeding(self, after_test: bool) -> None:
        for board in range(self.boards):
            # The chip refuses long rows of neighbours, so those take turns.
            mask = self.wire_test.apart(self.cells.bleed[board])
            self.timers_frame[1] = board
            self._write_timers(_BALANCE_TIMERS, mask >> 8)
            self._write_timers(_BALANCE_TIMERS + 8, mask)
        self.uart.write(self.bleed_go)

    def _write_timers(self, register: int, mask: int) -> None:
        """Give ten seconds of bleeding to those of eight cells that are in the mask's low byte."""
        frame = self.timers_frame
        frame[3] = register & 0xFF
        for bit in range(8):
            frame[11 - bit] = mask >> bit & 1
        crc = reflected16(self.table, frame, 12, 0xFFFF)
        frame[12] = crc & 0xFF
        frame[13] = crc >> 8
        self.uart.write(frame)

    def _answers(self, board: int) -> bool:
        self.uart.write(self.frame(_READ, board, _ADDRESS, b"\x00"))
        sleep_us(300)
        reply = self.uart.read(7) if self.uart.any() == 7 else b""
        return bool(reply) and reply[4] == board and not reflected16(self.table, reply, 7, 0xFFFF)


def build(hardware: "Hardware", settings: dict, cells: "Cells") -> Chain:
    room = _FRAME_BYTES * len(cells.per_board) + 64
    filter_us = settings.get("filter_us", USUAL_FILTER_US)
    return Chain(lambda baud: hardware.uart(settings["uart"], baud, room), cells, filter_us)
