"""A daisy chain of TI bq76PL455A monitors, from the software reference SLVA617A."""

from functools import cache

import numpy as np

from packwarden.board.model import Board
from packwarden.chips.timeout import Timeout
from packwarden.plant.harness import Harness
from packwarden.plant.pcb import Pcb

_BAUDS = (125_000, 250_000, 500_000, 1_000_000)
_WAKE_US, _SAMPLE_US = 1000, 1400  # for each board in turn; for all channels
_NOISE_V = 0.0004
_DIE_COUNTS = 0x82C4


def _crc_of_byte(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ (0xA001 if byte & 1 else 0)
    return byte


_CRC = [_crc_of_byte(byte) for byte in range(256)]


def with_crc(data: bytes, crc: int = 0) -> bytes:
    for byte in data:
        crc = _CRC[crc & 0xFF ^ byte] ^ crc >> 8
    return data + crc.to_bytes(2, "little")


@cache
def _channels(mask: int, cell_count: int) -> np.ndarray:
    """The selected channels, highest first: 31 to 16 are cells, 15 to 8 auxiliary inputs, 7 and 6 the die."""
    return np.array([bit for bit in range(31, 5, -1) if mask >> bit & 1 and bit < 16 + cell_count], dtype=int)


class Device:
    def __init__(self) -> None:
        self.awake_us: int | None = None
        self.stored = b""
        self.reset()

    def reset(self) -> None:
        self.registers = bytearray(256)
        self.registers[0x03:0x07] = b"\xff\xff\x00\x00"
        self.registers[0x0D] = 16
        self.registers[0x10:0x12] = b"\x10\x00"  # 250 kbaud, and nothing passes downwards
        self.learning = False

    @property
    def baud(self) -> int:
        return _BAUDS[self.registers[0x10] >> 4 & 3]


class Model:
    def __init__(self, pcb: Pcb, board: Board, harness: Harness) -> None:
        self.pcb = pcb
        self.harness = harness
        assert board.monitor.tx is not None
        assert board.monitor.wake is not None
        self.tx = board.monitor.tx
        self.first = int(board.monitor.bridge)
        self.devices = [Device() for _ in range(self.first + len(harness.per_board))]
        self._heard = b""
        self._bleed_timer = Timeout(pcb, 1_000_000, self._stop_bleeding)
        # Where each device's 32 channels are in [cells, thermistors, an unused input, the die].
        cells, sensors = harness.first_cell[-1], harness.first_sensor[-1]
        self._map = np.full((len(self.devices), 32), cells + sensors)
        self._map[:, 6:8] = cells + sensors + 1
        for at, (count, inputs) in enumerate(zip(harness.per_board, harness.inputs, strict=True)):
            self._map[self.first + at, 16 : 16 + count] = harness.first_cell[at] + np.arange(count)
            self._map[self.first + at, [7 + n for n in inputs]] = (
                cells + harness.first_sensor[at] + np.arange(len(inputs))
            )
        pcb.uart_chips[self.tx] = self
        pcb.watch(board.monitor.wake, lambda level: self._wake() if level else None)

    @property
    def awake(self) -> int:
        return sum(device.awake_us is not None for device in self.devices)

    def restart(self, board: int) -> None:
        """A brown-out: the chip comes back with its stored defaults."""
        self.devices[self.first + board].reset()
        self.harness.set_bleed(board, 0)

    def line_break(self, duration_us: int) -> None:
        self._heard = b""
        if duration_us >= 200:
            for device in self._reached():
                device.registers[0x10] = 0x10

    def receive(self, data: bytes, baud: int) -> None:
        if abs(baud - self.devices[0].baud) * 30 > baud:
            if data[-1:] == b"\x00":  # at a low rate, that is one long low level
                self.line_break(9_000_000 // baud)
            return
        self._heard += data
        while self._heard:
            first = self._heard[0]
            length = (
                1 + (first & 0x60 != 0x60) + (2 if first & 8 else 1) + (first & 7 if first & 7 < 7 else 8) + 2
            )
            if not first & 0x80:
                length = 1
            elif len(self._heard) < length:
                return
            elif with_crc(self._heard[: length - 2]) == self._heard[:length]:
                self._command(self._heard[: length - 2], self.pcb.now_us + length * 10_000_000 // baud)
            self._heard = self._heard[length:]

    def _wake(self) -> None:
        for at, device in enumerate(self.devices[: self.first + self.harness.reachable()]):
            if device.awake_us is not None:
                break
            device.reset()
            device.awake_us = self.pcb.now_us + _WAKE_US * (at + 1)

    def _reached(self) -> list[Device]:
        reached = []
        for device in self.devices[: self.first + self.harness.reachable()]:
            if device.awake_us is None or device.awake_us > self.pcb.now_us:
                break
            reached.append(device)
        return reached

    def _command(self, frame: bytes, end_us: int) -> None:
        broadcast, answers = frame[0] & 0x60 == 0x60, not frame[0] & 0x10
        body = frame[(1 if broadcast else 2) + bool(frame[0] & 8) :]
        register, data = body[0], body[1:]
        reached = self._reached()
        chosen = [at for at, device in enumerate(reached) if broadcast or device.registers[0x0A] == frame[1]]
        if register == 0x02:
            if not data[0] >> 5:
                self._sample(chosen)
                end_us += _SAMPLE_US
            if answers:
                self._reply(
                    self._speakers(reached, data[0] & 31) if broadcast else chosen, reached, end_us, None
                )
        elif answers:
            self._reply(chosen[:1], reached, end_us, slice(register, register + data[-1] + 1))
        elif register == 0x0A:
            # In learning mode, the lowest device that is still learning takes the address.
            for device in [device for device in reached if device.learning][:1]:
                device.registers[0x0A], device.learning = data[0] & 31, False
        else:
            for at in chosen:
                self._write(at, register, data)

    def _write(self, at: int, register: int, data: bytes) -> None:
        device = self.devices[at]
        if register == 0x0C:
            device.learning = bool(data[0] & 0x08 and device.registers[0x0E] & 0x10)
            if data[0] & 0x40:
                device.awake_us = None
                device.reset()
        elif register not in (0x51, 0x52):  # writing ones clears these
            device.registers[register : register + len(data)] = data
        if register in (0x0C, 0x14) and at >= self.first:
            mask = int.from_bytes(device.registers[0x14:0x16])
            self.harness.set_bleed(at - self.first, mask)
            if mask and device.registers[0x13] >> 4 == 1:
                self._bleed_timer.restart()

    def _stop_bleeding(self) -> None:
        for board in range(len(self.harness.per_board)):
            self.harness.set_bleed(board, 0)

    def _sample(self, chosen: list[int]) -> None:
        harness = self.harness
        shares = np.concatenate([harness.cell_volts(_NOISE_V) / 5, harness.thermistor_shares(), (0, 0)])
        counts = (shares.clip(0, 1) * 65535 + 0.5).astype(">u2")
        counts[-1] = _DIE_COUNTS
        values = counts[self._map]
        for at in chosen:
            device = self.devices[at]
            if at - self.first not in harness.frozen_boards:
                channels = _channels(int.from_bytes(device.registers[0x03:0x07]), device.registers[0x0D])
                device.stored = values[at][channels].tobytes()

    def _speakers(self, reached: list[Device], highest: int) -> list[int]:
        """Each device waits for the address above its own, so the replies stop at the first gap."""
        positions = {device.registers[0x0A]: at for at, device in reversed(list(enumerate(reached)))}
        speakers = []
        for address in range(highest, -1, -1):
            if address not in positions:
                break
            speakers.append(positions[address])
        return speakers

    def _reply(
        self, speakers: list[int], reached: list[Device], start_us: int, registers: slice | None
    ) -> None:
        # A reply needs every transmitter and receiver below it to be on.
        audible = 0
        for at, device in enumerate(reached):
            ports = device.registers[0x11]
            if not ports & (0x20 if at else 0x80) or (at and not reached[at - 1].registers[0x11] & 0x40):
                break
            audible = at + 1
        frames = []
        for at in speakers:
            data = bytes(reached[at].registers[registers]) if registers else reached[at].stored
            if at < audible and data:
                frames.append(self.harness.corrupt(with_crc(bytes([len(data) - 1]) + data)))
        if frames:
            self.pcb.uart_reply(self.tx, start_us + 20, self.devices[0].baud, b"".join(frames))
