"""Linear Technology LTC6802-2 monitors on one SPI bus: addressed and broadcast commands, conversions, watchdog."""

from packwarden.board.model import Board
from packwarden.plant.harness import Harness
from packwarden.plant.pcb import Pcb

_COUNT_V, _REFERENCE_V = 0.0015, 3.075
_CELLS_US, _TEMPERATURES_US, _WATCHDOG_US = 13_000, 4100, 2_500_000
_NOISE_V = 0.0005
# One open-wire conversion is only sure to move 0.1 µF by 200 mV. Behind 100 Ω, that is a filter of 10 µs.
_SINK_V, _SINK_FILTER_US = 0.2, 10
_DIE_COUNTS = 1590  # 8 mV a kelvin
_DEFAULTS = bytes([0x60, 0, 0, 0, 0, 0])


def _crc_of_byte(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ (0x107 if byte & 0x80 else 0)) & 0xFF
    return byte


_CRC = [_crc_of_byte(byte) for byte in range(256)]


def with_pec(data: bytes) -> bytes:
    pec = 0
    for byte in data:
        pec = _CRC[pec ^ byte]
    return data + bytes([pec])


def packed(counts: list[int]) -> bytes:
    """12-bit values, low bits first."""
    return sum(count << 12 * at for at, count in enumerate(counts)).to_bytes(
        (3 * len(counts) + 1) // 2, "little"
    )


def _counts(volts: list[float], slots: int) -> list[int]:
    return [min(max(round(v / _COUNT_V), 0), 0xFFE) for v in volts] + [0] * (slots - len(volts))


class Device:
    def __init__(self) -> None:
        self.config = _DEFAULTS
        self.cells, self.temperatures = [0xFFF] * 12, [0xFFF] * 3
        self.cells_us = self.temperatures_us = 0  # when each conversion ends


class Model:
    def __init__(self, pcb: Pcb, board: Board, harness: Harness) -> None:
        assert board.monitor.cs is not None
        self.pcb = pcb
        self.harness = harness
        self.devices = [Device() for _ in harness.per_board]
        self._heard = bytearray()
        self._reply = b""
        self._spoken_us = [0] * len(self.devices)
        pcb.spi_chips[board.monitor.cs] = self
        self._watchdog()

    def restart(self, board: int) -> None:
        self.devices[board] = Device()
        self._bleed(board)

    def select(self) -> None:
        self._heard.clear()
        self._reply = b""

    def transfer(self, data: bytes) -> bytes:
        start = len(self._heard)
        self._heard += data
        if start < 2 <= len(self._heard) and self._heard[0] & 0xF0 == 0x80:
            self._reply = b"\xff\xff" + self._read(self._heard[0] & 15, self._heard[1])
        return self._reply[start : start + len(data)].ljust(len(data), b"\xff")

    def deselect(self) -> None:
        heard, boards = bytes(self._heard), list(range(self.harness.reachable()))
        for board in boards:
            self._spoken_us[board] = self.pcb.now_us
        if heard[:1] and heard[0] & 0xF0 == 0x80:
            heard, boards = heard[1:], [board for board in boards if board == heard[0] & 15]
        if heard[:1] == b"\x01" and len(heard) >= 7:
            for board in boards:
                self.devices[board].config = heard[1:7]
                self._bleed(board)
        elif heard[:1] in (b"\x10", b"\x20", b"\x30"):
            awake = [
                b for b in boards if self.devices[b].config[0] & 7 and b not in self.harness.frozen_boards
            ]
            if heard[0] == 0x30:
                self._convert_temperatures(awake)
            else:
                self._convert_cells(awake, loaded=heard[0] == 0x20)

    def _read(self, board: int, command: int) -> bytes:
        if board >= self.harness.reachable():
            return b""
        device, now_us = self.devices[board], self.pcb.now_us
        if command == 0x02:
            data = device.config
        elif command == 0x04:
            data = packed(device.cells if now_us >= device.cells_us else [0xFFF] * 12)
        elif command == 0x06:
            data = bytes(3)
        elif command == 0x08:
            data = packed(device.temperatures if now_us >= device.temperatures_us else [0xFFF] * 3)
        else:
            return b""
        return self.harness.corrupt(with_pec(data))

    def _convert_cells(self, boards: list[int], loaded: bool) -> None:
        harness = self.harness
        if loaded:
            harness.sink_open_wires(_SINK_V * _SINK_FILTER_US / harness.filter_us)
        # The bleed switches next to the cell that is being measured are off meanwhile.
        for board in boards:
            harness.pause_bleed(board)
        volts = harness.cell_volts(_NOISE_V).tolist()
        for board in boards:
            device = self.devices[board]
            measured = volts[harness.first_cell[board] : harness.first_cell[board + 1]]
            device.cells = _counts(measured[: 10 if device.config[0] & 8 else 12], 12)
            device.cells_us = self.pcb.now_us + _CELLS_US
            self._bleed(board)

    def _convert_temperatures(self, boards: list[int]) -> None:
        harness = self.harness
        shares = harness.thermistor_shares().tolist()
        for board in boards:
            volts = [_REFERENCE_V] * 2
            for at, number in enumerate(harness.inputs[board], harness.first_sensor[board]):
                volts[number - 1] *= shares[at]
            self.devices[board].temperatures = [*_counts(volts, 2), _DIE_COUNTS]
            self.devices[board].temperatures_us = self.pcb.now_us + _TEMPERATURES_US

    def _bleed(self, board: int) -> None:
        config = self.devices[board].config
        self.harness.set_bleed(board, config[1] | (config[2] & 15) << 8)

    def _watchdog(self) -> None:
        for board, spoken_us in enumerate(self._spoken_us):
            if self.pcb.now_us - spoken_us >= _WATCHDOG_US:
                self.devices[board].config = _DEFAULTS
                self._bleed(board)
        self.pcb.after(_WATCHDOG_US // 10, self._watchdog)
