"""What puts charge in: a supply that limits voltage and current, and the plug that joins it to the pack."""

from packwarden.board.model import Board
from packwarden.plant.circuit import Circuit

_LEADS_SHARE = 0.1  # of the pack's resistance
_ROGUE_A, _ROGUE_V = 1.6, 1.1  # times what the board would ask for at most


class Supply:
    """A chip model or a PWM pin sets it. The current is steady from one `update` to the next."""

    def __init__(self, board: Board, circuit: Circuit) -> None:
        assert board.charger
        self.circuit = circuit
        self.battery = circuit.battery
        self.pcb = circuit.pcb
        self.rogue = (_ROGUE_V * board.pack.series * board.charger.cell_v, _ROGUE_A * board.charger.current_a)
        self.on = False
        self.set_v = self.set_a = 0.0
        self.drawn_a = 0.0  # by a load on the charger's side of the switches
        self.amps = self.peak_a = self.given_as = self.given_s = 0.0

        # What a scenario can change or break.
        self.plugged = self.silent = self.ignores = self.failed = False

        self._since_us = self.pcb.now_us
        self._updating = False
        circuit.listeners.append(self.update)

    def set(self, on: bool, volts: float, amps: float) -> None:
        if (on, volts, amps) != (self.on, self.set_v, self.set_a):
            self.on, self.set_v, self.set_a = on, volts, amps
            self.update()

    def limits(self) -> tuple[float, float]:
        """The voltage and current that the output really keeps to."""
        if not self.plugged or self.failed:
            return 0.0, 0.0
        return self.rogue if self.ignores else (self.set_v, self.set_a) if self.on else (0.0, 0.0)

    def volts(self) -> float:
        return self.circuit.link_v() if self.plugged else self.set_v * self.on

    def current_a(self, dt_s: float) -> float:
        """Into the connected pack from now on, `dt_s` after the last call."""
        volts, amps = self.limits()
        free_a = (volts - self.battery.pack_source_v) / (self.battery.pack_ohm * (1 + _LEADS_SHARE))
        return max(min(free_a, amps), 0.0)

    def update(self) -> None:
        if self._updating:
            return
        circuit = self.circuit
        dt_s, self._since_us = (self.pcb.now_us - self._since_us) / 1e6, self.pcb.now_us
        if self.amps:
            self.given_as += self.amps * dt_s
            self.given_s += dt_s
        self.amps = self.current_a(dt_s) if circuit.connected else 0.0
        self.peak_a = max(self.peak_a, self.amps)
        # A scenario's load is the current through the sensor, whatever the charger gives.
        extra_a = self.drawn_a - self.amps if circuit.load.amps == [0.0] and circuit.connected else 0.0
        circuit.charger_obeys = bool(extra_a) and not (self.ignores or self.silent)
        fed = (0.0, 0.0) if circuit.connected else self.limits()
        if extra_a != circuit.extra_a or fed != circuit.fed:
            self._updating, circuit.fed = True, fed
            circuit.set_extra(extra_a)
            self._updating = False
