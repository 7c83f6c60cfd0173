"""The current through the pack. This plain circuit is a load behind the switches, if there are any."""

from collections.abc import Callable
from typing import NamedTuple

from packwarden.board.model import Board
from packwarden.plant import loads
from packwarden.plant.battery import Battery
from packwarden.plant.harm import Means
from packwarden.plant.pcb import Pcb
from packwarden.plant.switches import Switches

_FILTER_US = 1000  # of the monitors' inputs


class Flow(NamedTuple):
    """The current through the cells in one step."""

    dt_s: float
    mean_a: float
    load_a: float  # the part of the mean that a load or a charger drove; the rest is the link's own
    square_a2: float  # the mean of its square
    lowest_a: float
    highest_a: float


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
        self.on_advance: list[Callable[[Flow], None]] = []
        self.charger_obeys = False  # the current is that of a charger or load which the BMS can switch off
        self.fuse_open = False  # the second line of defence has cut the pack's lead
        self._paths = board.paths
        self._charge_as = self._load_as = self._heat_a2s = 0.0
        self._lowest_a = self._highest_a = 0.0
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
        self._highest_a = max(self._highest_a, self.current_a())

    def advance(self) -> None:
        """Pass the charge and the heat since the last call on to the cells."""
        self._integrate()
        if dt_s := (self.pcb.now_us - self._advanced_us) / 1e6:
            self.battery.advance(dt_s, self._charge_as, self._heat_a2s)
            self.battery.note_peak(self._lowest_a)
            self.battery.note_dip(self._highest_a)
            self.peak_a = max(self.peak_a, abs(self.current_a()))
            mean_a, load_a, square_a2 = (
                self._charge_as / dt_s,
                self._load_as / dt_s,
                abs(self._heat_a2s) / dt_s,
            )
            flow = Flow(dt_s, mean_a, load_a, square_a2, self._lowest_a, self._highest_a)
            for listener in self.on_advance:
                listener(flow)
        self._advanced_us = self.pcb.now_us
        self._charge_as = self._load_as = self._heat_a2s = 0.0
        self.configure()
        self._lowest_a = self._highest_a = self.current_a()

    def configure(self) -> None:
        self.connected = not self.fuse_open and self.passes(self.switches.closed, 0)

    def passes(self, closed: int, current_a: float) -> bool:
        """Whether a current of this sign can flow with these switches closed."""
        return not self._paths or any(closed & path == path for path in self._paths)

    def means(self, current_a: float) -> Means:
        """What a BMS could do about a current of this sign."""
        if self.charger_obeys or not self.passes(self.switches.welded, current_a):
            return Means.STOP
        switches = self.board.switches
        return Means.SECOND_LINE if switches and switches.second_line is not None else Means.ALARM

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
        amps = self.load.between(start_us, end_us)
        self._lowest_a = min(self._lowest_a, min(amps) + extra_a)
        self._highest_a = max(self._highest_a, max(amps) + extra_a)
        self._load_as += charge_as + extra_a * dt_s
        return charge_as + extra_a * dt_s, heat_1 - heat_0 + 2 * extra_a * charge_as + extra_a**2 * dt_s

    def _integrate(self) -> None:
        if dt_s := (self.pcb.now_us - self.since_us) / 1e6:
            charge_as, heat_a2s = self.flowed(dt_s)
            self._charge_as += charge_as
            self._heat_a2s += heat_a2s
        self.since_us = self.pcb.now_us
