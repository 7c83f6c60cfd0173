"""A FET that chops a supply into cells with inductance and a double layer, in the periodic steady state.

Short pulses lose current to the inductance, long ones to the double layer's charging, so a best frequency lies
between. The constants are of a plausible size for an 18650, and were chosen to put it near 1 kHz. None is measured.
"""

import cmath
from math import exp

from packwarden.board.model import Board
from packwarden.plant.circuit import Circuit
from packwarden.plant.supply import Supply

_HENRY_PER_CELL = 1e-7  # with its leads
_FARAD_PER_AH = 0.024
_SWITCH_OHM = 0.03  # the FET, the relay, the sensor and the leads


def conductance(hz: float, duty: float, ohm: float, henry: float, layer_ohm: float, farad: float) -> float:
    """Mean amps for each volt of drive. `ohm` and `henry` are in series with `layer_ohm` across `farad`.

    Each pulse starts with no current, and the double layer decays between two pulses.
    """
    on_s, off_s = duty / hz, (1 - duty) / hz
    # While the FET is on, d/dt (amps, layer volts) = [[a, b], [c, d]] times their distance from where they settle.
    a, b, c, d = -ohm / henry, -1 / henry, 1 / farad, -1 / (layer_ohm * farad)
    settled_a = 1 / (ohm + layer_ohm)
    settled_v = settled_a * layer_ohm
    middle = (a + d) / 2
    half = cmath.sqrt(middle**2 - (a * d - b * c)) or 1e-9
    fast, slow = cmath.exp((middle - half) * on_s), cmath.exp((middle + half) * on_s)
    even, odd = ((slow + fast) / 2).real, ((slow - fast) / (2 * half)).real
    keeps_a, keeps_v = even + odd * (a - middle), even + odd * (d - middle)

    left = exp(d * off_s)
    start_v = left * (settled_v * (1 - keeps_v) - odd * c * settled_a) / (1 - left * keeps_v)
    rise_a = (1 - keeps_a) * settled_a + odd * b * (start_v - settled_v)
    rise_v = (keeps_v - 1) * (start_v - settled_v) - odd * c * settled_a
    return hz * (settled_a * on_s + (d * rise_a - b * rise_v) / (a * d - b * c))


class Chopper(Supply):
    """The supply's output capacitors feed the pulses, so its current limit holds the mean."""

    def __init__(self, board: Board, circuit: Circuit) -> None:
        super().__init__(board, circuit)
        assert board.charger
        assert board.charger.pwm is not None
        self.henry = _HENRY_PER_CELL * board.pack.series
        self.farad = _FARAD_PER_AH * board.cell.capacity_ah * board.pack.parallel / board.pack.series
        self.hz = self.duty = 0.0
        self.pcb.watch_pwm(board.charger.pwm, self._switch)

    def update(self) -> None:
        super().update()
        if not self.amps:
            self.battery.ripple_a2 = 0.0

    def current_a(self, dt_s: float) -> float:
        battery, (volts, most_a) = self.battery, self.limits()
        duty = 1.0 if self.ignores else self.duty
        if not duty or volts <= battery.pack_source_v:
            return 0.0
        # Charge transfer is a larger share of the resistance in an empty cell.
        share = 0.35 + 0.25 * exp(-max(float(battery.soc_pct[0]), 0) / 20)
        layer_ohm = share * battery.pack_ohm
        ohm = battery.pack_ohm - layer_ohm + _SWITCH_OHM
        siemens = conductance(self.hz or 1000, duty, ohm, self.henry, layer_ohm, self.farad)
        mean_a = min(siemens * (volts - battery.pack_source_v), most_a)
        # The double layer carries the ripple past the charge transfer, so only the rest is heated by it.
        battery.ripple_a2 = (1 - share) * mean_a**2 * (1 / duty - 1)
        battery.note_peak(-mean_a * (share + (1 - share) / duty))
        return mean_a

    def _switch(self, hz: float, duty: float) -> None:
        self.hz, self.duty = hz, duty
        self.update()
