"""Checks a table of fault rows against the readings."""

from bms.safety.faults import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings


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
                self._watched.append((number, watch, not below, limit, delay_ms, given))
            else:
                self.broken_ms[number] = 0

    def check(self, readings: "Readings", dt_ms: int) -> list:
        """The events of all rows that fire, in the table's order."""
        fired = []
        broken_ms = self.broken_ms
        self.clear = True
        for number, watch, is_ceiling, limit, for_ms, given in self._watched:
            value = getattr(readings, watch)
            if (
                value is not None
                and (value > limit if is_ceiling else value < limit)
                and (not given or getattr(readings, given))
            ):
                self.clear = False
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
