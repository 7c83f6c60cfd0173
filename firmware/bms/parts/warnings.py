"""Warnings: the same kind of rows as faults, checked at leisure, with no effect on the relays."""

from micropython import const

from bms import journal, names
from bms.readings import Event
from bms.safety.diagnosis import Diagnosis

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System

_CLEARS_AFTER_MS = const(2000)
_HELD_MS = const(1 << 29)


class Warnings:
    def __init__(self, system: "System", rules: tuple) -> None:
        self.system = system
        self.diagnosis = Diagnosis(rules, system.control.limits)
        self.diagnosis.watch(("cells",))
        self.active: dict = {}  # code: [event, time left]
        system.add_chore("warnings", 200, self.check)

    def check(self, dt_ms: int) -> None:
        found = self.diagnosis.check(self.system.readings, dt_ms)
        if found or self.active:
            self._follow(found, dt_ms)

    def _follow(self, found: tuple, dt_ms: int) -> None:
        for event in found:
            self._raise(event, _CLEARS_AFTER_MS + dt_ms)
        for code in self.active:
            self.active[code][1] -= dt_ms
            if self.active[code][1] <= 0:
                del self.active[code]
                break  # the others have their turn in the next check

    def hold(self, code: str, cell: int, value: int) -> None:
        """A part's own warning. It lasts until it is given again with another cell, or with 0 for none."""
        if code in self.active and self.active[code][0].index != cell:
            del self.active[code]
        if cell:
            self._raise(Event(code, cell, value), _HELD_MS)

    def _raise(self, event: Event, for_ms: int) -> None:
        if event.code not in self.active:
            number = names.WARNINGS.index(event.code)
            self.system.journal.add(journal.WARNING, number, event.index, event.value)
        self.active[event.code] = [event, for_ms]

    def mask(self) -> int:
        return sum(1 << names.WARNINGS.index(code) for code in self.active)
