"""Warnings: the same kind of rows as faults, checked at leisure, with no effect on the relays."""

from bms import journal, names
from bms.safety.diagnosis import Diagnosis

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System

_CLEARS_AFTER_MS = 2000


class Warnings:
    def __init__(self, system: "System", rules: tuple) -> None:
        self.system = system
        self.diagnosis = Diagnosis(rules, system.control.limits)
        self.diagnosis.watch(("cells",))
        self.active: dict = {}  # code: [event, time left]
        system.add_chore("warnings", 100, self.check)

    def check(self, dt_ms: int) -> None:
        found = self.diagnosis.check(self.system.readings, dt_ms)
        if found or self.active:
            self._follow(found, dt_ms)

    def _follow(self, found: tuple, dt_ms: int) -> None:
        for event in found:
            if event.code not in self.active:
                number = names.WARNINGS.index(event.code)
                self.system.journal.add(journal.WARNING, number, event.index, event.value)
            self.active[event.code] = [event, _CLEARS_AFTER_MS + dt_ms]
        for code, entry in list(self.active.items()):
            entry[1] -= dt_ms
            if entry[1] <= 0:
                del self.active[code]

    def mask(self) -> int:
        return sum(1 << names.WARNINGS.index(code) for code in self.active)
