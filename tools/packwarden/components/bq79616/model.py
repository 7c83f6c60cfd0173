"""A daisy chain of TI BQ79616 monitors, from the datasheet SLUSF21 and the software reference SLVAE86B."""

from functools import partial

import numpy as np

from packwarden.board.model import Board
from packwarden.chips.timeout import Timeout
from packwarden.components.bq76pl455.model import with_crc as _with_crc
from packwarden.plant.harness import Harness
from packwarden.plant.pcb import Pcb

_BAUD = 1_000_000
_WAKE_US = 10_520  # for each board in turn
_NOISE_V = 0.0004
_VALUES = slice(0x568, 0x59E)
_SHORTEST_TIMER_US = 10_000_000
# In COMM_TIMEOUT_CONF, bits 2 to 0 choose the long time-out, which a reset turns off. Bit 3 makes it a shutdown.
_COMM_TIMEOUT_CONF, _SHUTS_DOWN = 0x019, 0x08
_SILENCE_S = (0, 0.1, 2, 10, 60, 600, 1800, 3600)


def with_crc(data: bytes) -> bytes:
    return _with_crc(data, 0xFFFF)


class Device:
    def __init__(self) -> None:
        self.awake_us: int | None = None
        self.reset()

    def reset(self) -> None:
        self.registers = bytearray(0x600)
        self.registers[0x003] = 0x0A
        self.registers[_VALUES] = b"\x80\x00" * 27
        self.learning = False
        self.balancing = 0  # the cells whose timers run


class Model:
    def __init__(self, pcb: Pcb, board: Board, harness: Harness) -> None:
        assert board.monitor.tx is not None
        self.pcb = pcb
        self.harness = harness
        self.tx = board.monitor.tx
        self.devices = [Device() for _ in harness.per_board]
        self._heard = b""
        self._bleed_timer = Timeout(pcb, _SHORTEST_TIMER_US, self._stop_bleeding)
        self._silences = [Timeout(pcb, 0, partial(self._time_out, at)) for at in range(len(self.devices))]
        # Where each of a device's 27 results is in [cells, thermistors, nothing, TSREF].
        cells, sensors = harness.first_cell[-1], harness.first_sensor[-1]
        self._map = np.full((len(self.devices), 27), cells + sensors)
        self._map[:, 18] = cells + sensors + 1
        for at, (count, inputs) in enumerate(zip(harness.per_board, harness.inputs, strict=True)):
            self._map[at, 15 - np.arange(count)] = harness.first_cell[at] + np.arange(count)
            self._map[at, [18 + n for n in inputs]] = (
                cells + harness.first_sensor[at] + np.arange(len(inputs))
            )
        pcb.uart_chips[self.tx] = self

    @property
    def awake(self) -> int:
        return sum(device.awake_us is not None for device in self.devices)

    def restart(self, board: int) -> None:
        self.devices[board].reset()
        self.harness.set_bleed(board, 0)

    def line_break(self, duration_us: int) -> None:
        self._heard = b""
        if 2000 <= duration_us <= 2500:
            for at in range(self.harness.reachable()):
                self.restart(at)
                self.devices[at].awake_us = self.pcb.now_us + duration_us + _WAKE_US * (at + 1)

    def receive(self, data: bytes, baud: int) -> None:
        if abs(baud - _BAUD) * 30 > baud:
            if data[-1:] == b"\x00":  # at a low rate, that is one long low level
                self.line_break(9_000_000 // baud)
            return
        self._heard += data
        while self._heard:
            first = self._heard[0]
            length = (6 if first & 0x60 else 7) + (first & 7) if first & 0x80 else 1
            if len(self._heard) < length:
                return
            frame, self._heard = self._heard[:length], self._heard[length:]
            if length > 1 and with_crc(frame[:-2]) == frame:
                self._command(frame[:-2])
                self._restart_silences()

    def _silence_us(self, at: int) -> int:
        """The silence that shuts a device down, or 0. The other choice, a light sleep, is not modelled."""
        setting = self.devices[at].registers[_COMM_TIMEOUT_CONF]
        return int(1e6 * _SILENCE_S[setting & 7]) if setting & _SHUTS_DOWN else 0

    def _restart_silences(self) -> None:
        for at in range(len(self._reached())):
            if duration_us := self._silence_us(at):
                self._silences[at].duration_us = duration_us
                self._silences[at].restart()

    def _time_out(self, at: int) -> None:
        if self._silence_us(at):
            self.devices[at].awake_us = None
            self.restart(at)

    def _reached(self) -> list[Device]:
        reached = []
        for device in self.devices[: self.harness.reachable()]:
            if device.awake_us is None or device.awake_us > self.pcb.now_us:
                break
            reached.append(device)
        return reached

    def _command(self, frame: bytes) -> None:
        scope, reached = frame[0] >> 5 & 3, self._reached()
        body = frame[1 if scope else 2 :]
        register, data = int.from_bytes(body[:2]), body[2:]
        chosen = [
            at
            for at, device in enumerate(reached)
            if (device.registers[0x306] == frame[1], device.registers[0x308] & 2, True, False)[scope]
        ]
        if register + len(data) > 0x600:
            return
        if not frame[0] & 0x10:
            # Each device waits for the one above, so the replies need a top of the stack to begin them.
            tops = [at for at in chosen if reached[at].registers[0x308] & 1]
            speakers = chosen[:1] if not scope else [at for at in chosen[::-1] if tops and at <= tops[0]]
            self._reply(speakers, register, data[0] + 1, 10 * (len(frame) + 2))
        elif register == 0x306:
            for device in [device for device in reached if device.learning][:1]:
                device.registers[0x306], device.learning = data[0] & 0x3F, False
        else:
            for at in chosen:
                self._write(at, register, data)

    def _write(self, at: int, register: int, data: bytes) -> None:
        device = self.devices[at]
        device.registers[register : register + len(data)] = data
        if register == 0x309:
            device.learning = bool(data[0] & 1)
            if data[0] & 0x08:
                device.awake_us = None
                self.restart(at)
        elif register == 0x32F:
            if data[0] & 2:
                mask = sum(1 << bit for bit in range(16) if device.registers[0x327 - bit])
                # In manual mode, three neighbours or more than eight cells are an invalid setting.
                device.balancing = 0 if mask & mask >> 1 & mask >> 2 or mask.bit_count() > 8 else mask
                self._bleed_timer.restart()
            self.harness.set_bleed(at, 0 if data[0] & 0x40 else device.balancing)

    def _stop_bleeding(self) -> None:
        for at, device in enumerate(self.devices):
            device.balancing = 0
            self.harness.set_bleed(at, 0)

    def _sample(self, speakers: list[int]) -> None:
        harness = self.harness
        cells = harness.cell_volts(_NOISE_V).clip(-2, 6.2) / 190.73e-6
        inputs = (harness.thermistor_shares().clip(0, 1) * 5 / 152.59e-6).clip(0, 32767)
        values = np.concatenate([cells, inputs, (0, 5 / 169.54e-6)]).round().astype(">i2")[self._map]
        for at in speakers:
            registers = self.devices[at].registers
            if registers[0x30D] & 7 != 6 or at in harness.frozen_boards:
                continue
            values[at, : 10 - registers[0x003]] = -0x8000
            if not registers[0x30A] & 1:
                values[at, 18:] = 0
            for n in range(8):
                if registers[0x00E + n // 2] >> 3 * (n % 2) & 7 not in (1, 2):
                    values[at, 19 + n] = -0x8000
            registers[_VALUES] = values[at].tobytes()

    def _reply(self, speakers: list[int], register: int, length: int, delay_us: int) -> None:
        if register < _VALUES.stop and register + length > _VALUES.start:
            self._sample(speakers)
        frames = []
        for at in speakers:
            registers = self.devices[at].registers
            head = bytes([length - 1, registers[0x306]]) + register.to_bytes(2)
            frames.append(self.harness.corrupt(with_crc(head + registers[register : register + length])))
        if frames:
            self.pcb.uart_reply(self.tx, self.pcb.now_us + delay_us + 20, _BAUD, b"".join(frames))
