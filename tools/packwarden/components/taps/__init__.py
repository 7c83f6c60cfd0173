"""No monitor chip: an ADS1015 reads the top of each cell through a divider."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.board.interfaces import MonitorChip

if TYPE_CHECKING:
    from packwarden.board.model import Board


TAP_RANGE_V = 2.048


class Taps(MonitorChip):
    def count_mv(self, board: Board) -> float:
        return max(board.monitor.dividers or [0]) * 1000 * TAP_RANGE_V / 2048


COMPONENTS = {
    "ads1015": Taps(
        "taps", "i2c", ("address", "dividers"), range(1, 5), 0, 1, 0.0, 60, bleeds=False, coarse=True
    )
}
