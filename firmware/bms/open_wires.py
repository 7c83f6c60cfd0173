"""Tells an open sense wire from a bad cell, by what the cells read after a bleed switch has closed.

The filter capacitor behind an open wire holds a plausible voltage. A bleed switch empties it: that cell then reads
less, and the cell on the other side of the wire reads more by the same amount. The top and bottom wires of a board
have no cell on the other side.

Cells count from 1. A wire has the number of the cell below it; a board's bottom wire has that of the cell above it.
"""

from array import array

from micropython import const

_EMPTY_MV = const(500)
_MOVED_MV = const(200)
_FULL_SCALE_MV = const(4900)
_REMEMBER_SCANS = const(12)  # by then, the next pulse has emptied the capacitor of a wire that only moved


class OpenWires:
    def __init__(self, mv: "array", per_board: list, bleed: list) -> None:
        self.mv = mv
        self.per_board = per_board
        self.bleed = bleed
        self._before = memoryview(
            array("H", mv)
        )  # the previous scan, around a pulse. A view copies without garbage
        self._scans = 0  # how many more may show the effect of a closed switch
        self._lowest_pulled = False
        self._moved = self._moved_scans = self._bottom = 0

    def pulled(self, lowest_too: bool, scans: int = 2) -> None:
        """A driver has closed bleed switches. `scans` counts the present scan and those that may show the effect."""
        if not self._scans:
            self._before[:] = self.mv
        self._lowest_pulled = lowest_too
        self._scans = scans

    def forget(self) -> None:
        self._scans = self._moved = self._moved_scans = 0

    def find(self, lowest: int, highest: int, sum_mv: int) -> int:
        """The open wire in a new scan, or 0. `lowest` and `highest` are cell numbers."""
        if self._moved_scans:
            self._moved_scans -= 1
        else:
            self._moved = 0
        just_pulled = self._scans > 0
        if just_pulled:
            self._scans -= 1
            self._note_move(self._wire_that_moved(highest))
            self._before[:] = self.mv
        if self.mv[lowest - 1] >= _EMPTY_MV:
            self._bottom = 0
            return self._moved
        return (
            self._moved
            or self._beside_a_double(lowest, highest, sum_mv)
            or self._at_an_end(lowest, just_pulled and self._lowest_pulled)
        )

    def _note_move(self, wire: int) -> None:
        if wire:
            self._moved, self._moved_scans = wire, _REMEMBER_SCANS

    def _change_mv(self, cell: int) -> int:
        return self.mv[cell - 1] - self._before[cell - 1] if 1 <= cell <= len(self.mv) else 0

    def _wire_that_moved(self, highest: int) -> int:
        """The highest cell rose while a neighbour fell. A change of load moves all cells the same way."""
        if self._change_mv(highest) > _MOVED_MV:
            if self._change_mv(highest - 1) < -_MOVED_MV:
                return highest - 1
            if self._change_mv(highest + 1) < -_MOVED_MV:
                return highest
        return 0

    def _beside_a_double(self, empty: int, highest: int, sum_mv: int) -> int:
        """One cell reads nothing, and its neighbour reads both."""
        mv, others = self.mv, len(self.mv) - 2  # those two would bend the mean of a small pack
        high_mv = _FULL_SCALE_MV
        if others > 0:
            mean_mv = (sum_mv - mv[empty - 1] - mv[highest - 1]) // others
            high_mv = min(mean_mv * 9 // 8 + _MOVED_MV, high_mv)
        if empty > 1 and mv[empty - 2] > high_mv:
            return empty - 1
        return empty if empty < len(mv) and mv[empty] > high_mv else 0

    def _at_an_end(self, empty: int, lowest_pulled: bool) -> int:
        """A board's top cell reads nothing, or its lowest cell has done so ever since its switch closed."""
        below = 0
        for board, count in enumerate(self.per_board):
            if empty == below + count:
                return empty
            if empty == below + 1 and (lowest_pulled or self.bleed[board] & 1):
                self._bottom = empty
            below += count
        return empty if empty == self._bottom else 0
