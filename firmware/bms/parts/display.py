"""Two lines of sixteen characters on the box. Relay noise upsets a display, so it is restarted after switching."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035

    from bms.readings import Readings
    from bms.system import System

_RESTART_MS = const(10_000)
_IDLE_MS = const(110)


def summary(system: "System") -> tuple:
    """Formatting a float takes the RP2040 over a millisecond, so these are whole numbers."""
    control = system.control
    first = "%-10s%6s" % (control.machine.state.name.upper(), _volts(system.readings.pack_mv))
    if control.faults:
        fault = control.faults[0]
        index = " %d" % fault.index if fault.index else ""
        return first, fault.code[: 16 - len(index)] + index
    return first, _figures(system.readings, system.parts["gauge"])


def _volts(mv: int) -> str:
    return "%dV" % ((mv + 500) // 1000) if mv > 60_000 else "%d.%02dV" % divmod((mv + 5) // 10, 100)


def _figures(readings: "Readings", feed: "Any") -> str:
    soc = "%d%%" % round(feed.gauge.soc_pct) if feed.started else ""
    coldest, hottest, heat = readings.coldest_mc, readings.hottest_mc, ""
    if coldest is not None and hottest is not None:
        heat = "%dC" % (((coldest if coldest < 0 else hottest) + 500) // 1000)
    return "%-7s%4s%5s" % (_amps(readings.current_ma), soc, heat)


def _amps(ma: int) -> str:
    tenths = (abs(ma) + 50) // 100
    return ("-%d.%dA" if ma < 0 and tenths else "%d.%dA") % divmod(tenths, 10)


class Screen:
    def __init__(self, system: "System", display: "Any", refresh_ms: int) -> None:
        self.system = system
        self.display = display
        self.page: Callable[[System], tuple] = summary  # gives the two lines
        self.refresh_ms = refresh_ms
        self.waited_ms = self.restart_in_ms = self.coils = 0
        self.work = self._work()
        self.chore = system.add_chore("display", _IDLE_MS, self.run)

    def run(self, dt_ms: int) -> None:
        self.waited_ms += dt_ms
        if self.restart_in_ms > 0:
            self.restart_in_ms -= dt_ms
        if self.coils != self.system.control.contactors.driven:
            self.coils = self.system.control.contactors.driven
            self.restart_in_ms = 150  # once the contacts have stopped bouncing
        try:
            next(self.work)
        except Exception:
            self.work, self.restart_in_ms = self._work(), 0
            self.chore.every_ms = _IDLE_MS
            raise

    def _work(self) -> "Iterator[None]":
        """While it writes, the chore runs in every step."""
        shown = ["", ""]
        while True:
            while self.waited_ms < self.refresh_ms:
                yield
            self.waited_ms = self.chore.every_ms = 0
            if self.restart_in_ms <= 0:
                self.restart_in_ms, shown = _RESTART_MS, ["", ""]
                yield from self.display.restart()
            lines = self.page(self.system)
            for row in range(2):
                if lines[row] != shown[row]:
                    shown[row] = lines[row]
                    yield from self.display.show(row, ("%-16s" % lines[row]).encode())
            self.chore.every_ms = _IDLE_MS
