"""The sense wires, thermistors and bleed resistors between the cells and whichever monitor chip reads them."""

import numpy as np

from packwarden.board import thermistor
from packwarden.board.model import Board
from packwarden.plant.circuit import Circuit

_WIRE_OHM = 0.5  # each sense wire with its fuse
_BALANCING_US = 5000  # a shorter bleed is a test of the wires


class Harness:
    """Cells, sensors and boards count from 0 here."""

    def __init__(self, board: Board, circuit: Circuit, rng: np.random.Generator) -> None:
        self.circuit = circuit
        self.battery = circuit.battery
        self.pcb = circuit.pcb
        self.rng = rng
        self.thermistors = board.thermistors
        self.bleed_ohm = board.monitor.bleed_ohm
        self.per_board = board.cells_per_board
        self.inputs = board.thermistor_inputs
        self.first_cell = np.cumsum([0, *self.per_board]).tolist()
        self.first_sensor = np.cumsum([0, *map(len, self.inputs)]).tolist()
        self.sensor_cell = np.array(
            [
                first + (2 * at + 1) * count // (2 * len(inputs))
                for first, count, inputs in zip(self.first_cell, self.per_board, self.inputs, strict=False)
                for at in range(len(inputs))
            ],
            dtype=int,
        )
        self.offset_v = rng.normal(0, 0.0003, board.pack.series)
        self.bleeding = np.zeros(board.pack.series)  # 1 where the switch is on
        self.balanced_as = np.zeros(board.pack.series)  # all that balancing has taken from each cell
        self.peak_bleed_w = 0.0  # on one board
        self._masks = [0] * len(self.per_board)
        self._bleeding_since_us = 0

        # What a scenario can force or break.
        self.forced_v: dict[int, float] = {}
        self.forced_c: dict[int, float] = {}
        self.open_wires: dict[int, int] = {}  # top of cell: 0 floating, -1 pulled down, 1 pulled up
        self.open_thermistors: set[int] = set()
        self.shorted_thermistors: set[int] = set()
        self.frozen_boards: set[int] = set()
        self.cut_before: set[int] = set()
        self.corrupt_share = 0.0

    def reachable(self) -> int:
        """How many boards the chain still reaches."""
        return min(self.cut_before, default=len(self.per_board))

    def corrupt(self, frame: bytes) -> bytes:
        """A reply as it arrives: with one bit flipped, as often as the scenario says."""
        if not self.corrupt_share or self.rng.random() >= self.corrupt_share:
            return frame
        damaged = bytearray(frame)
        damaged[self.rng.integers(len(frame))] ^= 1 << self.rng.integers(8)
        return bytes(damaged)

    def cell_volts(self, noise_v: float) -> np.ndarray:
        volts = self.battery.terminal_v(self.circuit.filtered_a())
        if any(self._masks):
            # A bleed lowers its own cell's reading through two wires, and lifts each neighbour's through one.
            drop_v = self.bleeding * volts * (_WIRE_OHM / self.bleed_ohm)
            volts = volts + np.convolve(drop_v, (1, -2, 1))[1:-1]
        volts += self.offset_v
        volts += self.rng.normal(0, noise_v, len(volts))
        for cell, forced in self.forced_v.items():
            volts[cell] = forced
        for cell, pulled in self.open_wires.items():
            above = None if cell + 1 in self.first_cell else cell + 1
            if pulled < 0:
                if above is not None:
                    volts[above] += volts[cell]
                volts[cell] = 0.02
            elif pulled > 0 and above is not None:
                volts[cell], volts[above] = volts[cell] + volts[above], 0.02
        return volts

    def sensor_temperatures_c(self) -> np.ndarray:
        temperature_c = self.battery.temperature_c[self.sensor_cell]
        for sensor, forced in self.forced_c.items():
            temperature_c[sensor] = forced
        return temperature_c

    def thermistor_shares(self) -> np.ndarray:
        """Each thermistor input as a share of the reference behind its pull-up."""
        if not self.thermistors:
            return np.zeros(0)
        ohm = thermistor.resistance_ohm(self.thermistors, self.sensor_temperatures_c())
        shares = ohm / (ohm + self.thermistors.pullup_ohm) + self.rng.normal(0, 6e-5, len(ohm))
        for sensor in self.open_thermistors:
            shares[sensor] = 1
        for sensor in self.shorted_thermistors:
            shares[sensor] = 0
        return shares

    def set_bleed(self, board: int, mask: int) -> None:
        """Switch one board's bleed resistors: bit 0 is its lowest cell."""
        first, count = self.first_cell[board], self.per_board[board]
        mask &= (1 << count) - 1
        if mask == self._masks[board]:
            return
        self.account()
        self._masks[board] = mask
        self.bleeding[first : first + count] = [mask >> bit & 1 for bit in range(count)]
        for cell in self.open_wires:
            if self.bleeding[cell]:
                self.open_wires[cell] = -1
            elif cell + 1 not in self.first_cell and self.bleeding[cell + 1]:
                self.open_wires[cell] = 1

    def account(self) -> None:
        """Take from the cells what the switches have bled since they last changed."""
        lasted_us, self._bleeding_since_us = self.pcb.now_us - self._bleeding_since_us, self.pcb.now_us
        if lasted_us and any(self._masks):
            amps = self.bleeding * self.battery.source_v / self.bleed_ohm
            self.battery.drain_as += amps * (lasted_us / 1e6)
            if lasted_us >= _BALANCING_US:
                self.balanced_as += amps * (lasted_us / 1e6)
                watts = np.add.reduceat(amps * self.battery.source_v, self.first_cell[:-1])
                self.peak_bleed_w = max(self.peak_bleed_w, float(watts.max()))
