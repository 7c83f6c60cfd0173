"""The current through the pack. This plain circuit is a load behind the switches, if there are any."""

from collections.abc import Callable

from packwarden.board.model import Board
from packwarden.plant import loads
from packwarden.plant.battery import Battery
from packwarden.plant.switches import Switches
from packwarden.sim.pcb import Pcb

_FILTER_US = 1000  # of the monitors' inputs


class Circuit:
    """Between two calls of `rebase`, everything is a known function of time."""

    def __init__(self, pcb: Pcb, board: Board, battery: Battery, switches: Switches) -> None:
        self.pcb = pcb
        self.board = board
        self.battery = battery
        self.switches = switches
        self.load = loads.constant(0.0)
        self.load_start_us = 0
        self.extra_a = 0.0  # a steady current beside the load; a charger's is negative
        self.fed = (0.0, 0.0)  # the volts and amps of a charger that runs on while the pack is disconnected
        self.connected = False  # the load and the extra current flow
        self.since_us = pcb.now_us
        self.peak_a = 0.0
        self.listeners: list[Callable[[], None]] = []  # called when the current may have stepped
        self._charge_as = self._heat_a2s = 0.0
        self._lowest_a = 0.0
        self._advanced_us = pcb.now_us
        switches.listeners.append(self.rebase)
        self.configure()

    def set_load(self, load: loads.Load, start_us: int) -> None:
        self._integrate()
        self.load, self.load_start_us = load, start_us
        self.rebase()

    def set_extra(self, current_a: float) -> None:
        self._integrate()
        self.extra_a = current_a
        self.rebase()

    def rebase(self) -> None:
        """Something has switched."""
        self._integrate()
        self.configure()
        for listener in self.listeners:
            listener()

    def advance(self) -> None:
        """Pass the charge and the heat since the last call on to the cells."""
        self._integrate()
        if dt_s := (self.pcb.now_us - self._advanced_us) / 1e6:
            self.battery.advance(dt_s, self._charge_as, self._heat_a2s)
            self.battery.note_peak(self._lowest_a)
            self.peak_a = max(self.peak_a, abs(self.current_a()))
        self._advanced_us = self.pcb.now_us
        self._charge_as = self._heat_a2s = 0.0
        self.configure()
        self._lowest_a = self.current_a()

    def configure(self) -> None:
        closed, paths = self.switches.closed, self.board.paths
        self.connected = not paths or any(closed & path == path for path in paths)

    def current_a(self) -> float:
        """Through the sensor, now."""
        return self.load.at(self.pcb.now_us - self.load_start_us) + self.extra_a if self.connected else 0.0

    def filtered_a(self, filter_us: int = _FILTER_US) -> float:
        """The current as an input filter sees it; by default, a cell monitor's."""
        end_us = self.pcb.now_us - self.load_start_us
        if not self.connected or end_us < filter_us or len(self.load.amps) == 1:
            return self.current_a()
        charge_as = self.load.integrals(end_us)[0] - self.load.integrals(end_us - filter_us)[0]
        return self.current_a() - self.load.at(end_us) + charge_as * 1e6 / filter_us

    def link_v(self) -> float:
        battery = self.battery
        return battery.pack_source_v - battery.pack_ohm * self.current_a() if self.connected else 0.0

    def flowed(self, dt_s: float) -> tuple[float, float]:
        """The integrals of the pack's current and of its square over the `dt_s` since `since_us`."""
        if not self.connected:
            return 0.0, 0.0
        start_us, end_us = self.since_us - self.load_start_us, self.pcb.now_us - self.load_start_us
        (charge_0, heat_0), (charge_1, heat_1) = self.load.integrals(start_us), self.load.integrals(end_us)
        charge_as, extra_a = charge_1 - charge_0, self.extra_a
        self._lowest_a = min(self._lowest_a, self.load.lowest(start_us, end_us) + extra_a)
        return charge_as + extra_a * dt_s, heat_1 - heat_0 + 2 * extra_a * charge_as + extra_a**2 * dt_s

    def _integrate(self) -> None:
        if dt_s := (self.pcb.now_us - self.since_us) / 1e6:
            charge_as, heat_a2s = self.flowed(dt_s)
            self._charge_as += charge_as
            self._heat_a2s += heat_a2s
        self.since_us = self.pcb.now_us
