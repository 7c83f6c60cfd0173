"""The shunt of a monitor chip that measures the current itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.board.interfaces import CurrentSensor

if TYPE_CHECKING:
    from packwarden.board.model import Board


class MonitorShunt(CurrentSensor):
    def is_implied(self, board: Board) -> bool:
        return not board.current and bool(board.monitor.shunt_mohm)

    def range_a(self, board: Board) -> float:
        """The monitor's checks keep the limits inside its range, which is taken to end there."""
        return board.limits.discharge_peak_a

    def range_problems(self, board: Board) -> list[str]:
        return []

    def count_a(self, board: Board) -> float:
        return 0.0

    def margin_a(self, board: Board) -> float:
        return 0.05

    def reaction_ms(self, board: Board) -> float:
        """A scan of the chip."""
        return board.kind.reaction_ms.get("over-current", 250)


COMPONENTS = {"monitor": MonitorShunt(shows_frozen=False, trips_itself=True)}
