"""A buck stage, averaged over its switching. Its capacitors settle within a switching period, so they are left out."""

from math import exp

from packwarden.board.model import Board
from packwarden.plant.circuit import Circuit
from packwarden.plant.supply import Supply


class Stage(Supply):
    def __init__(self, board: Board, circuit: Circuit, step_s: float) -> None:
        super().__init__(board, circuit)
        assert board.charger
        assert board.charger.buck
        assert board.charger.pwm is not None
        self.buck = board.charger.buck
        self.step_s = step_s
        self.duty = self.inductor_a = self._settled_a = 0.0
        self._tau_s = 1.0
        self.pcb.watch_pwm(board.charger.pwm, self._switch)

    def update(self) -> None:
        if not self.circuit.connected:
            self.inductor_a = self._settled_a = 0.0
        super().update()

    def current_a(self, dt_s: float) -> float:
        """The inductor's mean current over the coming control step. The diode lets none flow back."""
        buck, battery = self.buck, self.battery
        self.inductor_a = max(
            self._settled_a + (self.inductor_a - self._settled_a) * exp(-dt_s / self._tau_s), 0
        )
        self.peak_a = max(self.peak_a, self.inductor_a)
        duty = 0.0 if self.silent or self.failed or not self.plugged else 1.0 if self.ignores else self.duty
        ohm = buck.input_ohm * duty**2 + buck.output_ohm + battery.pack_ohm
        self._settled_a = (duty * buck.supply_v - battery.pack_source_v) / ohm
        self._tau_s = buck.inductance_h / ohm
        lingers = self._tau_s / self.step_s * (1 - exp(-self.step_s / self._tau_s))
        return max(self._settled_a + (self.inductor_a - self._settled_a) * lingers, 0.0)

    def _switch(self, hz: float, duty: float) -> None:
        if duty != self.duty:
            self.duty = duty
            self.update()
