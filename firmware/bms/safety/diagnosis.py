"""Checks a table of fault rows against the readings."""

from collections import namedtuple

import micropython

from bms.safety.faults import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings

# What is kept of a `Fault`. A named tuple takes a third of the heap that an object would.
Row = namedtuple("Row", "code group watch above below for_ms given index value detail unless memory")


@micropython.native
def _broken(readings: "Readings", watched: list) -> list:
    """The numbers of the rows that are broken now."""
    found, read = [], getattr
    for watch, is_ceiling, limit, fault, number, _ in watched:
        value = read(readings, watch)
        if value is None or not (value > limit if is_ceiling else value < limit):
            continue
        if fault.given and not read(readings, fault.given):
            continue
        if not (fault.unless and read(readings, fault.unless)):
            found.append(number)
    return found


class Diagnosis:
    def __init__(self, faults: tuple, limits: dict) -> None:
        self.rows = [Row(*(fault.row + (fault.unless, fault.memory))) for fault in faults]
        self.limits = limits
        self.broken_ms = [0] * len(faults)
        self.sound_steps = [0] * len(faults)  # since each row's time last counted down
        self.clear = True  # no watched row was broken at the last check
        self._watched: list = []

    def watch(self, groups: tuple) -> None:
        """Choose the rows to check, with the limits as they stand now. A row that stays keeps its time."""
        self._watched = []
        for number, fault in enumerate(self.rows):
            name = fault.above or fault.below
            limit = self.limits.get(name) if name else 0
            if fault.group in groups and limit is not None:
                delay_ms = self.limits.get(fault.for_ms, fault.for_ms)
                self._watched.append((fault.watch, not fault.below, limit, fault, number, delay_ms))
            else:
                self.broken_ms[number] = 0

    def check(self, readings: "Readings", dt_ms: int) -> list:
        """The events of all rows that fire, in the table's order."""
        broken = _broken(readings, self._watched)
        self.clear = not broken
        return self._count(broken, readings, dt_ms) if broken or any(self.broken_ms) else []

    def _count(self, broken: list, readings: "Readings", dt_ms: int) -> list:
        fired = []
        broken_ms, sound_steps = self.broken_ms, self.sound_steps
        for _, _, _, fault, number, for_ms in self._watched:
            if number in broken:
                # However long a step is, a row with a delay must be seen broken twice.
                broken_ms[number] = min(broken_ms[number] + min(dt_ms, for_ms or 1), for_ms + 1)
                if broken_ms[number] > for_ms:
                    index, value = getattr(readings, fault.index, 0), getattr(readings, fault.value, 0)
                    fired.append(Event(fault.code, index, value or 0, fault.detail))
            elif broken_ms[number]:
                # Counting down, not clearing, lets a fault that comes and goes still add up.
                sound_steps[number] = (sound_steps[number] + 1) % fault.memory
                if not sound_steps[number]:
                    broken_ms[number] = max(broken_ms[number] - dt_ms, 0)
        return fired
