"""Checks a table of fault rows against the readings."""

import micropython

from bms.safety.faults import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings


@micropython.native
def _broken(readings: "Readings", watched: list) -> list:
    """The numbers of the rows that are broken now."""
    found, read = [], getattr
    for watch, is_ceiling, limit, given, number, _ in watched:
        value = read(readings, watch)
        if value is None or not (value > limit if is_ceiling else value < limit):
            continue
        if not given or read(readings, given):
            found.append(number)
    return found


class Diagnosis:
    def __init__(self, faults: tuple, limits: dict) -> None:
        self.rows = [fault.row for fault in faults]
        self.limits = limits
        self.broken_ms = [0] * len(faults)
        self.clear = True  # no watched row was broken at the last check
        self._watched: list = []

    def watch(self, groups: tuple) -> None:
        """Choose the rows to check, with the limits as they stand now. A row that stays keeps its time."""
        self._watched = []
        for number, (_, group, watch, above, below, for_ms, given, _, _, _) in enumerate(self.rows):
            limit = self.limits.get(above or below) if above or below else 0
            if group in groups and limit is not None:
                delay_ms = self.limits.get(for_ms, for_ms)
                self._watched.append((watch, not below, limit, given, number, delay_ms))
            else:
                self.broken_ms[number] = 0

    def check(self, readings: "Readings", dt_ms: int) -> list:
        """The events of all rows that fire, in the table's order."""
        broken = _broken(readings, self._watched)
        self.clear = not broken
        return self._count(broken, readings, dt_ms) if broken or any(self.broken_ms) else []

    def _count(self, broken: list, readings: "Readings", dt_ms: int) -> list:
        fired = []
        broken_ms = self.broken_ms
        for row in self._watched:
            number, for_ms = row[4], row[5]
            if number in broken:
                # However long a step is, a row with a delay must be seen broken twice.
                broken_ms[number] = min(broken_ms[number] + min(dt_ms, for_ms or 1), for_ms + 1)
                if broken_ms[number] > for_ms:
                    fired.append(self._event(number, readings))
            elif broken_ms[number]:
                # Counting down, not clearing, lets a fault that comes and goes still add up.
                broken_ms[number] = max(broken_ms[number] - dt_ms, 0)
        return fired

    def _event(self, number: int, readings: "Readings") -> Event:
        code, _, _, _, _, _, _, index, value, detail = self.rows[number]
        return Event(code, getattr(readings, index, 0), getattr(readings, value, 0) or 0, detail)
