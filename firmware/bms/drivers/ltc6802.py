"""Linear Technology's LTC6802-2: up to 16 addressed monitors on SPI, each for 12 cells and 2 thermistors.

Commands, the registers' layout, 1.5 mV a count and the CRC agree with other open drivers. No captured reply was at
hand, so the reading of 0xFFF during a conversion is not confirmed against real bytes.

The chip's open-wire conversion loads each input with 100 µA, which draws an open one down. One conversion is only
sure to do so with up to 0.1 µF of filter (datasheet, page 12), so several in a row are compared with the plain one
before them. They serve as readings too; the datasheet gives no accuracy for that. Pulses of the bleed switches find
what this test cannot: the top and bottom wires, and wires behind more than 1 µF.
"""

from array import array
from time import sleep_us

from micropython import const

from bms.drivers.crc import forward8
from bms.drivers.wire_test import HALVES, USUAL_FILTER_US, WireTest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.cells import Cells
    from bms.hardware import Hardware

_ADDRESS = const(0x80)
_WRITE_CONFIG = const(0x01)
_READ_CELLS = const(0x04)
_READ_TEMPERATURES = const(0x08)
_CONVERT_CELLS = b"\x10"
_CONVERT_OPEN_WIRE = b"\x20"
_CONVERT_TEMPERATURES = b"\x30"
_MEASURE = const(0x61)  # both GPIO pull-downs off, comparator off
_STANDBY = const(0x60)
_TEN_CELLS = const(0x08)
_BUSY = const(0xFFF)

_TEMPERATURES_US = const(4200)
_TEMPERATURES_MS = const(60)
_CONVERSIONS_IN_A_ROUND = const(24)  # each round ends with its open-wire conversions
_FILTER_US_PER_CONVERSION = const(10)  # 0.1 µF behind 100 Ω
# Bleed resistors outside this chip may draw amps, so a pulse gets ample time to settle, whatever the filter.
_SETTLE_AS_FILTER_US = const(1500)
_WIRE_MOVES_MV = const(200)
_SUSPECT_MV = const(15)
_FROZEN_AFTER = const(3)


def count_at(data: bytearray, number: int) -> int:
    """Two 12-bit counts share three bytes, low bits first."""
    at = number * 3 >> 1
    word = data[at] | data[at + 1] << 8
    return word >> 4 if number & 1 else word & 0xFFF


class Stack:
    def __init__(self, hardware: "Hardware", settings: dict, cells: "Cells") -> None:
        self.spi = hardware.spi()
        self.bus_hz = hardware.config["spi"]["hz"]
        self.select = hardware.output(settings["cs"], 1)
        self.cells = cells
        self.voltages, self.temperatures = bytearray(19), bytearray(6)
        self.request, self.config = bytearray(2), bytearray((0, _WRITE_CONFIG, 0, 0, 0, 0, 0, 0))
        self.masks = [0] * len(cells.per_board)  # the bleed switches during a wire test
        self.bad_frames = self.warm = 0
        filter_us = settings.get("filter_us", USUAL_FILTER_US)
        self.wire_test = WireTest(cells, _SETTLE_AS_FILTER_US)
        self.loaded_conversions = min(
            2 + filter_us // _FILTER_US_PER_CONVERSION, _CONVERSIONS_IN_A_ROUND // 2
        )
        self.unloaded_mv = array("H", cells.mv)
        self.conversion = 0  # its number in the round
        self.sunk_wire = 0  # found in this round
        self.suspect: int | None = None  # a cell of a board, from 0, whose top wire seems to sink
        self.temperatures_ms = _TEMPERATURES_MS
        self.converting = b""
        self.idle = [0] * len(cells.per_board)

    def poll(self, dt_ms: int) -> None:
        """Fetch the last step's conversion, which takes 13 ms, and start the next."""
        self._take_bus()
        self.temperatures_ms += dt_ms
        self.suspect = None
        if self.converting:
            self._collect()
        # A sinking wire is pulsed at once, before it looks like a cell beyond its limits.
        pulse = self.wire_test.due(dt_ms) or (self.suspect is not None and self.wire_test.hurry(self.suspect))
        if pulse:
            self._test_wires()
        else:
            # Written every time: a chip that has browned out, or whose watchdog has run, is back in standby.
            self._configure(_MEASURE, self.cells.bleed)
        thorough = self.temperatures_ms >= _TEMPERATURES_MS and not pulse  # a step has no time for both
        if thorough:
            self.temperatures_ms = 0
            self._measure_temperatures()
        self.converting = self._next_conversion()
        self._send(self.converting)
        if thorough:
            self._look_for_frozen()
        self._leave_bus()

    def sleep(self) -> None:
        self._take_bus()
        self._configure(_STANDBY, [0] * len(self.cells.per_board))
        self._leave_bus()
        self.converting = b""
        self.warm = self.conversion = self.sunk_wire = 0

    def _next_conversion(self) -> bytes:
        self.conversion = (self.conversion + 1) % _CONVERSIONS_IN_A_ROUND
        if not self.conversion:
            self.cells.open_wire, self.sunk_wire = self.sunk_wire, 0
        loaded = self.conversion >= _CONVERSIONS_IN_A_ROUND - self.loaded_conversions
        return _CONVERT_OPEN_WIRE if loaded else _CONVERT_CELLS

    def _test_wires(self) -> None:
        masks = self.masks
        for board in range(len(masks)):
            masks[board] = HALVES[self.wire_test.half] & (1 << self.cells.per_board[board]) - 1
        self._configure(_MEASURE, masks)
        self.wire_test.hold()
        for board in range(len(masks)):
            masks[board] = self.wire_test.apart(self.cells.bleed[board])
        self._configure(_MEASURE, masks)
        self.wire_test.settle()

    def _take_bus(self) -> None:
        self.spi.init(baudrate=min(self.bus_hz, 1_000_000), polarity=1, phase=1)

    def _leave_bus(self) -> None:
        self.spi.init(baudrate=self.bus_hz, polarity=0, phase=0)

    def _send(self, data: "bytes | bytearray") -> None:
        self.select(0)
        self.spi.write(data)
        self.select(1)

    def _read(self, board: int, command: int, into: bytearray) -> bool:
        self.request[0] = _ADDRESS | board
        self.request[1] = command
        self.select(0)
        self.spi.write(self.request)
        self.spi.readinto(into, 0xFF)
        self.select(1)
        sound = forward8(into, len(into) - 1, 0x07, 0) == into[-1]
        self.bad_frames += not sound
        return sound

    def _configure(self, mode: int, masks: list) -> None:
        """The chip opens a cell's bleed switch by itself while it measures that cell or a neighbour."""
        frame = self.config
        for board in range(len(masks)):
            frame[0] = _ADDRESS | board
            frame[2] = mode | (_TEN_CELLS if self.cells.per_board[board] <= 10 else 0)
            frame[3] = masks[board] & 0xFF
            frame[4] = masks[board] >> 8
            self._send(frame)

    def _shows_results(self, board: int) -> bool:
        """Whether the last reply in `voltages`, which is this board's, is from a finished conversion."""
        return count_at(self.voltages, self.cells.per_board[board] - 1) != _BUSY

    def _collect(self) -> None:
        first = 0
        for board in range(len(self.idle)):
            count = self.cells.per_board[board]
            if self._read(board, _READ_CELLS, self.voltages) and self._shows_results(board):
                self._store_cells(first, count)
                if self.converting == _CONVERT_OPEN_WIRE:
                    self._look_for_sinking(first, count)
                self.cells.delivered(self.warm & 1 << board)
            first += count

    def _store_cells(self, first: int, count: int) -> None:
        for at in range(count):
            mv = count_at(self.voltages, at) * 3 >> 1
            self.cells.mv[first + at] = mv
            if self.converting == _CONVERT_CELLS:
                self.unloaded_mv[first + at] = mv

    def _change_mv(self, cell: int) -> int:
        return self.cells.mv[cell] - self.unloaded_mv[cell]

    def _look_for_sinking(self, first: int, count: int) -> None:
        """The cell below a sinking wire falls, and the one above it rises. A change of load moves both alike."""
        for at in range(count - 1):
            sunk_mv = self._sunk_mv(first + at)
            if sunk_mv > _WIRE_MOVES_MV:
                self.cells.open_wire = self.sunk_wire = first + at + 1
            elif sunk_mv > _SUSPECT_MV:
                self.suspect = at
        if self._top_has_sunk(first + count - 1):
            self.suspect = count - 1

    def _sunk_mv(self, below: int) -> int:
        return min(-self._change_mv(below), self._change_mv(below + 1))

    def _top_has_sunk(self, top: int) -> bool:
        return self._change_mv(top) < min(self._change_mv(top - 1), 0) - _WIRE_MOVES_MV

    def _measure_temperatures(self) -> None:
        self._send(_CONVERT_TEMPERATURES)
        sleep_us(_TEMPERATURES_US)
        first = self.warm = 0  # a board counts as heard only while its temperatures are too
        for board in range(len(self.idle)):
            inputs = self.cells.thermistors[board]
            if (
                self._read(board, _READ_TEMPERATURES, self.temperatures)
                and count_at(self.temperatures, 1) != _BUSY
            ):
                self.warm |= 1 << board
                self._store_thermistors(first, inputs)
            else:
                self.temperatures_ms = _TEMPERATURES_MS
            first += len(inputs)

    def _store_thermistors(self, first: int, inputs: list) -> None:
        for at in range(len(inputs)):
            self.cells.thermistor_mv[first + at] = count_at(self.temperatures, inputs[at]) * 3 >> 1

    def _look_for_frozen(self) -> None:
        """A chip that still shows a result just after the command has not started a conversion."""
        frozen = 0
        for board in range(len(self.idle)):
            if self._read(board, _READ_CELLS, self.voltages):
                self.idle[board] = (
                    min(self.idle[board] + 1, _FROZEN_AFTER) if self._shows_results(board) else 0
                )
            if self.idle[board] == _FROZEN_AFTER:
                frozen = board + 1
        self.cells.frozen_board = frozen


build = Stack
