"""Two FETs back to back. Each blocks one direction; the other passes through its body diode."""

from math import inf

from packwarden.board.model import Board
from packwarden.plant import circuit, loads
from packwarden.plant.battery import Battery
from packwarden.plant.pcb import Pcb
from packwarden.plant.switches import Switches


class Circuit(circuit.Circuit):
    def __init__(self, pcb: Pcb, board: Board, battery: Battery, switches: Switches) -> None:
        self.asked = loads.constant(0.0)  # what would flow with both on
        self._charge, self._discharge = board.mask("charge"), board.mask("discharge")
        self.diode_as = 0.0  # the charge through a body diode, since its rating last took it
        self._one_is_off = False
        self._clipped: dict[tuple[float, float], loads.Load] = {}
        super().__init__(pcb, board, battery, switches)

    def set_load(self, load: loads.Load, start_us: int) -> None:
        self.asked, self._clipped = load, {}
        super().set_load(load, start_us)

    def passes(self, closed: int, current_a: float) -> bool:
        return bool(closed & (self._charge if current_a < 0 else self._discharge))

    def flowed(self, dt_s: float) -> tuple[float, float]:
        charge_as, heat_a2s = super().flowed(dt_s)
        self.diode_as += abs(charge_as) if self._one_is_off else 0
        return charge_as, heat_a2s

    def configure(self) -> None:
        closed, asked = 0 if self.fuse_open else self.switches.closed, self.asked
        self.connected = bool(closed)
        self._one_is_off = closed in (self._charge, self._discharge)
        low, high = span = (-inf if closed & self._charge else 0.0, inf if closed & self._discharge else 0.0)
        if span not in self._clipped:
            amps = [min(max(amps, low), high) for amps in asked.amps]
            self._clipped[span] = loads.Load(asked.times_us, amps, asked.period_us)
        self.load = self._clipped[span]
