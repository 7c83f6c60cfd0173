"""Two FETs back to back. Each blocks one direction; the other passes through its body diode."""

from math import inf

from packwarden.board.model import Board
from packwarden.plant import circuit, loads
from packwarden.plant.battery import Battery
from packwarden.plant.switches import Switches
from packwarden.sim.pcb import Pcb


class Circuit(circuit.Circuit):
    def __init__(self, pcb: Pcb, board: Board, battery: Battery, switches: Switches) -> None:
        self.asked = loads.constant(0.0)  # what would flow with both on
        self._charge, self._discharge = board.mask("charge"), board.mask("discharge")
        self._clipped: dict[tuple[float, float], loads.Load] = {}
        super().__init__(pcb, board, battery, switches)

    def set_load(self, load: loads.Load, start_us: int) -> None:
        self.asked, self._clipped = load, {}
        super().set_load(load, start_us)

    def configure(self) -> None:
        closed, asked = self.switches.closed, self.asked
        self.connected = bool(closed)
        low, high = span = (-inf if closed & self._charge else 0.0, inf if closed & self._discharge else 0.0)
        if span not in self._clipped:
            amps = [min(max(amps, low), high) for amps in asked.amps]
            self._clipped[span] = loads.Load(asked.times_us, amps, asked.period_us)
        self.load = self._clipped[span]
