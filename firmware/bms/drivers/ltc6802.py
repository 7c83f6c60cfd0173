"""Linear Technology's LTC6802-2: up to 16 addressed monitors on SPI, each for 12 cells and 2 thermistors.

Commands, the registers' layout and 1.5 mV a count agree with other open drivers. No captured reply was at hand,
so the CRC's start value and the reading of 0xFFF during a conversion are not confirmed against real bytes.
"""

from time import sleep_us

from micropython import const

from bms.drivers.crc import forward8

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
_WIRE_TEST_MS = const(300)
_WIRE_MOVES_MV = const(200)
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
        self.bad_frames = self.warm = self.wire_test_ms = 0
        self.temperatures_ms = _TEMPERATURES_MS
        self.converting = b""
        self.idle = [0] * len(cells.per_board)

    def poll(self, dt_ms: int) -> None:
        """Fetch the last step's conversion, which takes 13 ms, and start the next."""
        self._take_bus()
        self.temperatures_ms += dt_ms
        self.wire_test_ms += dt_ms
        if self.converting:
            self._collect()
        # Written every time: a chip that has browned out, or whose watchdog has run, is back in standby.
        self._configure(_MEASURE)
        thorough = self.temperatures_ms >= _TEMPERATURES_MS
        if thorough:
            self.temperatures_ms = 0
            self._measure_temperatures()
        # The open-wire conversion loads each wire with 100 µA, which changes nothing while the wires are sound.
        self.converting = _CONVERT_CELLS
        if self.wire_test_ms >= _WIRE_TEST_MS:
            self.converting, self.wire_test_ms = _CONVERT_OPEN_WIRE, 0
        self._send(self.converting)
        if thorough:
            self._look_for_frozen()
        self._leave_bus()

    def sleep(self) -> None:
        self._take_bus()
        self._configure(_STANDBY)
        self._leave_bus()
        self.converting, self.warm = b"", 0

    def _take_bus(self) -> None:
        self.spi.init(baudrate=min(self.bus_hz, 1_000_000), polarity=1, phase=1)

    def _leave_bus(self) -> None:
        self.spi.init(baudrate=self.bus_hz, polarity=0, phase=0)

    def _send(self, data: bytes) -> None:
        self.select(0)
        self.spi.write(data)
        self.select(1)

    def _read(self, board: int, command: int, into: bytearray) -> bool:
        self.select(0)
        self.spi.write(bytes((_ADDRESS | board, command)))
        self.spi.readinto(into, 0xFF)
        self.select(1)
        sound = forward8(into, len(into) - 1, 0x07, 0) == into[-1]
        self.bad_frames += not sound
        return sound

    def _configure(self, mode: int) -> None:
        """The chip opens a cell's bleed switch by itself while it measures that cell or a neighbour."""
        for board, count in enumerate(self.cells.per_board):
            bleed = self.cells.bleed[board] if mode == _MEASURE else 0
            first = mode | (_TEN_CELLS if count <= 10 else 0)
            self._send(bytes((_ADDRESS | board, _WRITE_CONFIG, first, bleed & 0xFF, bleed >> 8, 0, 0, 0)))

    def _collect(self) -> None:
        cells, data, first = self.cells, self.voltages, 0
        loaded = self.converting == _CONVERT_OPEN_WIRE
        if loaded:
            cells.open_wire = 0
        for board, count in enumerate(cells.per_board):
            if self._read(board, _READ_CELLS, data) and count_at(data, count - 1) != _BUSY:
                fell = False
                for at in range(first, first + count):
                    mv = count_at(data, at - first) * 3 >> 1
                    # An open wire sinks under the load: the cell below it falls, and the one above rises.
                    if loaded and fell and mv > cells.mv[at] + _WIRE_MOVES_MV:
                        cells.open_wire = at
                    fell = mv < cells.mv[at] - _WIRE_MOVES_MV
                    cells.mv[at] = mv
                cells.delivered(self.warm & 1 << board)
            first += count

    def _measure_temperatures(self) -> None:
        self._send(_CONVERT_TEMPERATURES)
        sleep_us(_TEMPERATURES_US)
        at = 0
        for board, inputs in enumerate(self.cells.thermistors):
            # A board counts as heard only while its temperatures are too.
            self.warm &= ~(1 << board)
            if (
                self._read(board, _READ_TEMPERATURES, self.temperatures)
                and count_at(self.temperatures, 1) != _BUSY
            ):
                self.warm |= 1 << board
                for offset, number in enumerate(inputs):
                    self.cells.thermistor_mv[at + offset] = count_at(self.temperatures, number) * 3 >> 1
            else:
                self.temperatures_ms = _TEMPERATURES_MS
            at += len(inputs)

    def _look_for_frozen(self) -> None:
        """A chip that still shows a result just after the command has not started a conversion."""
        frozen = 0
        for board, count in enumerate(self.cells.per_board):
            if self._read(board, _READ_CELLS, self.voltages):
                started = count_at(self.voltages, count - 1) == _BUSY
                self.idle[board] = 0 if started else min(self.idle[board] + 1, _FROZEN_AFTER)
            if self.idle[board] == _FROZEN_AFTER:
                frozen = board + 1
        self.cells.frozen_board = frozen


build = Stack
