"""A daisy chain of LTC6811-1 or LTC6813-1 monitors behind an LTC6820, from their datasheets."""

from functools import lru_cache

import numpy as np

from packwarden.board.model import Board
from packwarden.chips.timeout import Timeout
from packwarden.plant.harness import Harness
from packwarden.plant.pcb import Pcb

_NOISE_V = 0.0003
_REFERENCE_V = 3.0
_IDLE_US, _SLEEP_US = 4300, 1_800_000  # the shortest times without traffic, and without a valid command
_READY_US, _WAKE_US = 10, 400
_BYTE_US = 8  # at the highest clock rate
_NOT_CONVERTED = 0xFFFF
# Where each command's register group starts, in a device's 18 cell and 12 auxiliary words.
_GROUPS = {0x04: 0, 0x06: 3, 0x08: 6, 0x0A: 9, 0x09: 12, 0x0B: 15, 0x0C: 18, 0x0E: 21, 0x0D: 24, 0x0F: 27}
_LTC6813_ONLY = {0x09, 0x0B, 0x0D, 0x0F, 0x24, 0x26}
_CELLS, _AUX = slice(0, 18), slice(18, 30)


def _remainder(byte: int) -> int:
    register = 0
    for bit in range(7, -1, -1):
        feedback = (byte >> bit ^ register >> 14) & 1
        register = register << 1 & 0x7FFF ^ (0x4599 if feedback else 0)
    return register


_REMAINDERS = np.array([_remainder(byte) for byte in range(256)])


def _with_pecs(rows: np.ndarray) -> np.ndarray:
    """Each row of bytes, followed by its PEC."""
    register = np.full(len(rows), 16)
    for column in rows.T:
        register = register << 8 & 0x7FFF ^ _REMAINDERS[register >> 7 ^ column]
    return np.column_stack([rows, register >> 7, register << 1 & 0xFF]).astype(np.uint8)


@lru_cache(maxsize=1024)
def with_pec(data: bytes) -> bytes:
    return _with_pecs(np.frombuffer(data, np.uint8)[None]).tobytes()


class Model:
    def __init__(self, pcb: Pcb, board: Board, harness: Harness) -> None:
        assert board.monitor.cs is not None
        self.pcb = pcb
        self.harness = harness
        self.is_6813 = board.monitor.chip == "ltc6813"
        count = len(harness.per_board)
        self.words = np.full((count, 30), _NOT_CONVERTED, "<u2")
        self.configs = [self._power_on_config() for _ in range(count)]
        self._converted = self.words.copy()
        self._busy_until_us = 0
        self._pending: slice | None = None
        self._converting = 0  # how many devices heard the last command to convert
        self._awake = self._ready = 0  # how many devices, from the nearest
        self._traffic_us = self._selected_us = 0
        self._watchdog = Timeout(pcb, _SLEEP_US, self._fall_asleep)
        self._heard = self._reply = b""
        self._listening = 0
        # Where each word is in [cells, thermistors, nothing, the second reference].
        cells, sensors = harness.first_cell[-1], harness.first_sensor[-1]
        self._map = np.full((count, 30), cells + sensors)
        self._map[:, 23] = cells + sensors + 1
        for at, (used, inputs) in enumerate(zip(harness.per_board, harness.inputs, strict=True)):
            self._map[at, :used] = harness.first_cell[at] + np.arange(used)
            first = cells + harness.first_sensor[at]
            self._map[at, [17 + n + (n > 5) for n in inputs]] = first + np.arange(len(inputs))
        pcb.spi_chips[board.monitor.cs] = self

    @property
    def awake(self) -> int:
        return self._awake

    def restart(self, board: int) -> None:
        self.words[board] = self._converted[board] = _NOT_CONVERTED
        self.configs[board] = self._power_on_config()
        self.harness.set_bleed(board, 0)

    def select(self) -> None:
        self._selected_us = self.pcb.now_us
        self._traffic()
        self._listening = min(self._ready, self.harness.reachable())
        self._heard = self._reply = b""

    def transfer(self, data: bytes) -> bytes:
        self._traffic(_BYTE_US * len(data))
        before, self._heard = len(self._heard), self._heard + data
        if before < 4 <= len(self._heard):
            self._reply = b"\xff" * 4 + self._command()
        reply = self._reply[before : before + len(data)] if self._listening else b""
        return reply.ljust(len(data), b"\xff")

    def deselect(self) -> None:
        self._traffic()
        if self._code() in (0x01, 0x24):
            self._write_config(6 if self._code() == 0x24 else 0)
        # Any pulse that lasts long enough wakes the first port that is not ready.
        needs_us = _READY_US if self._ready < self._awake else _WAKE_US
        if self._ready < self.harness.reachable() and self._traffic_us - self._selected_us >= needs_us:
            self._ready += 1
            if not self._awake:
                self._watchdog.restart()
            self._awake = max(self._awake, self._ready)

    def _traffic(self, lasting_us: int = 0) -> None:
        """A pause lets the ports go idle, even in the middle of a frame."""
        if self.pcb.now_us - self._traffic_us > _IDLE_US:
            self._ready = self._listening = 0
        self._traffic_us = self.pcb.now_us + lasting_us

    def _power_on_config(self) -> bytearray:
        return bytearray(b"\xf8\0\0\0\0\0\x0f\0\0\0\0\0")

    def _fall_asleep(self) -> None:
        self._awake = self._ready = 0
        for board in range(len(self.configs)):
            self.restart(board)

    def _code(self) -> int | None:
        if not self._listening or with_pec(self._heard[:2]) != self._heard[:4]:
            return None
        code = int.from_bytes(self._heard[:2])
        return None if code in _LTC6813_ONLY and not self.is_6813 else code

    def _command(self) -> bytes:
        code, heard = self._code(), self._listening
        if code is None:
            return b""
        self._watchdog.restart()
        if self._pending and self.pcb.now_us >= self._busy_until_us:
            done = slice(self._converting), self._pending
            self.words[done] = self._converted[done]
            self._pending = None
        if code in _GROUPS:
            return self._answer(self.words[:heard, _GROUPS[code] : _GROUPS[code] + 3].copy().view(np.uint8))
        if code in (0x02, 0x26):
            return self._answer(
                np.array(self.configs, np.uint8)[:heard, slice(0, 6) if code == 2 else slice(6, 12)]
            )
        if code in (0x711, 0x712):
            self.words[:heard, _CELLS if code == 0x711 else _AUX] = _NOT_CONVERTED
        elif code & 0x66F == 0x260:
            self._convert(_CELLS, code)
        elif code & 0x67F == 0x460:
            self._convert(_AUX, code)
        return b""

    def _answer(self, rows: np.ndarray) -> bytes:
        frames = _with_pecs(rows)
        if self.harness.corrupt_share:
            return b"".join(self.harness.corrupt(frame.tobytes()) for frame in frames)
        return frames.tobytes()

    def _write_config(self, start: int) -> None:
        """The chain is one shift register: the last bytes sent stay in the nearest device."""
        for board in range(min(self._listening, (len(self._heard) - 4) // 8)):
            frame = self._heard[len(self._heard) - 8 * board - 8 :][:8]
            if with_pec(frame[:6]) == frame:
                self.configs[board][start : start + 6] = frame[:6]
                self.harness.set_bleed(board, self._bleed_mask(board))

    def _bleed_mask(self, board: int) -> int:
        config = self.configs[board]
        return config[4] | (config[5] & 0x0F | config[6] & 0xF0) << 8 | (config[7] & 3) << 16

    def _convert(self, part: slice, code: int) -> None:
        harness, boards = self.harness, range(self._listening)
        volts = np.zeros(harness.first_cell[-1] + harness.first_sensor[-1] + 2)
        volts[-1] = _REFERENCE_V
        if part is _CELLS:
            # Unless discharge is permitted, each switch opens while its cell is measured.
            paused = [] if code & 0x10 else [board for board in boards if self._bleed_mask(board)]
            for board in paused:
                harness.pause_bleed(board)
            volts[: harness.first_cell[-1]] = harness.cell_volts(_NOISE_V)
            for board in paused:
                harness.set_bleed(board, self._bleed_mask(board))
        else:
            volts[harness.first_cell[-1] : -2] = _REFERENCE_V * harness.thermistor_shares()
        counts = (volts.clip(0, 5.7344) * 10_000 + 0.5).astype("<u2")[self._map]
        for board in boards:
            config = self.configs[board]
            released = config[0] >> 3 | 0x20 | (config[6] & 0x0F) << 6
            if part is _AUX and released != 0x3FF:
                counts[board, 18:28] *= np.array([released >> n & 1 for n in range(10)], "<u2")
            if board not in harness.frozen_boards:
                self._converted[board, part] = counts[board, part]
        fast = code >> 7 & 3 == 1
        conversion_us = (1825 if fast else 3862) if self.is_6813 and part is _AUX else 1121 if fast else 2343
        reference_us = 0 if self.configs[0][0] & 4 else 4400
        self._converting = self._listening
        self._busy_until_us, self._pending = self.pcb.now_us + reference_us + conversion_us, part
