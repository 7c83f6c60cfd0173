"""Times the pulses of the bleed switches that make an open sense wire show. `bms.open_wires` judges the result.

This is our own method, which no maker describes. Unlike the chips' built-in tests, it costs no scan.
"""

from time import sleep_us, ticks_diff, ticks_us

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.cells import Cells

HALVES = (0x1_5555, 0x2_AAAA)  # cells 1, 3, 5 and so on of each board, and the cells between them
USUAL_FILTER_US = const(100)

_EVERY_MS = const(300)  # the halves take turns, so every cell is pulsed in 600 ms
_PUT_OFF_MS = const(100)
_PULSE_US = const(2500)  # takes a filter of 1 ms down to 8 %, which counts as empty
_SHORTEST_SETTLE_US = const(1000)


class WireTest:
    def __init__(self, cells: "Cells", filter_us: int) -> None:
        self.cells = cells
        self.settle_us = max(4 * filter_us, _SHORTEST_SETTLE_US)
        self.half = 0  # the one in `HALVES` whose turn it is
        self.waited_ms = 0
        self.may_hurry = True

    def due(self, dt_ms: int) -> bool:
        """Whether to pulse now. If so, `half` has moved on."""
        self.waited_ms += dt_ms
        if self.waited_ms < _EVERY_MS + (_PUT_OFF_MS if self.cells.hurried else 0):
            return False
        self.waited_ms = 0
        self.half ^= 1
        self.may_hurry = True
        return True

    def hurry(self, cell: int) -> bool:
        """Whether to pulse a suspect cell of a board now, out of turn. That is allowed once between two turns."""
        allowed, self.may_hurry = self.may_hurry, False
        if allowed:
            self.half = cell & 1
        return allowed

    def hold(self, scans: int = 2, closed_us: "Any" = None) -> None:
        """Call it with the switches of `half` closed, and then open them.

        A driver may do other work during the pulse. Then it gives the `ticks_us` at which they closed.
        """
        self.cells.wires.pulled(self.half == 0, scans)
        passed_us = 0 if closed_us is None else ticks_diff(ticks_us(), closed_us)
        if passed_us < _PULSE_US:
            sleep_us(_PULSE_US - passed_us)

    def apart(self, bleed: int) -> int:
        """Those of a board's cells that may bleed between a pulse and the next scan.

        Two neighbours together would pull an open wire between them back to the middle, where it looks sound.
        """
        return bleed & HALVES[self.half] if bleed & bleed >> 1 else bleed

    def settle(self) -> None:
        """Bleed current in the sense wires bends the readings, until the filters have recovered from it."""
        sleep_us(self.settle_us)
