"""Two lines of sixteen characters on the box. Relay noise upsets a display, so it is restarted after switching."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035

    from bms.system import System

_RESTART_MS = 10_000
_IDLE_MS = 110


def summary(system: "System") -> tuple:
    control, readings, feed = system.control, system.readings, system.parts["gauge"]
    # Formatting a float takes the RP2040 over a millisecond, so these are whole numbers.
    pack_mv, tenths_a = readings.pack_mv, round(readings.current_ma / 100)
    volts = (
        "%dV" % ((pack_mv + 500) // 1000)
        if pack_mv > 60_000
        else "%d.%02dV" % divmod((pack_mv + 5) // 10, 100)
    )
    amps = "%s%d.%dA" % ("-" if tenths_a < 0 else "", abs(tenths_a) // 10, abs(tenths_a) % 10)
    first = "%-10s%6s" % (control.machine.state.name.upper(), volts)
    if control.faults:
        fault = control.faults[0]
        index = " %d" % fault.index if fault.index else ""
        return first, fault.code[: 16 - len(index)] + index
    soc = "%d%%" % round(feed.gauge.soc_pct) if feed.started else ""
    coldest, hottest = readings.coldest_mc, readings.hottest_mc
    heat = (
        ""
        if coldest is None or hottest is None
        else "%dC" % round((coldest if coldest < 0 else hottest) / 1000)
    )
    return first, "%-7s%4s%5s" % (amps, soc, heat)


class Screen:
    def __init__(self, system: "System", display: "Any", refresh_ms: int) -> None:
        self.system = system
        self.display = display
        self.page: Callable[[System], tuple] = summary  # gives the two lines
        self.refresh_ms = refresh_ms
        self.waited_ms = self.restart_in_ms = self.coils = 0
        self.work: Iterator[None] | None = None
        self.chore = system.add_chore("display", _IDLE_MS, self.run)

    def run(self, dt_ms: int) -> None:
        self.waited_ms += dt_ms
        self.restart_in_ms = max(self.restart_in_ms - dt_ms, 0)
        coils = self.system.control.contactors.driven
        if coils != self.coils:
            self.coils, self.restart_in_ms = coils, 150  # once the contacts have stopped bouncing
        if self.work is None:
            if self.waited_ms < self.refresh_ms:
                return
            self.waited_ms, self.work, self.chore.every_ms = 0, self._refresh(), 0
        try:
            next(self.work)
        except StopIteration:
            self.work, self.chore.every_ms = None, _IDLE_MS
        except OSError:
            self.work, self.chore.every_ms, self.restart_in_ms = None, _IDLE_MS, 0
            raise

    def _refresh(self) -> "Iterator[None]":
        if not self.restart_in_ms:
            self.restart_in_ms = _RESTART_MS
            yield from self.display.restart()
        for row, line in enumerate(self.page(self.system)):
            yield from self.display.show(row, ("%-16s" % line).encode())
