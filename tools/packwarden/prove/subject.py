"""What is being proved, and the verdicts on it."""

from dataclasses import dataclass
from typing import Any

from packwarden import tomlfile
from packwarden.board.charging_settings import cell_ohm
from packwarden.board.compiler import compile_board
from packwarden.board.model import Board
from packwarden.sim.scenario import At, Scenario, Start
from packwarden.sim.simulation import Simulation


class Subject:
    """A board, the configuration that it compiles to, and the firmware that ships."""

    def __init__(self, board: Board, config: dict[str, Any] | None = None) -> None:
        self.board = board
        self.config = config or compile_board(board)
        # Read now, so that an edit during the proof cannot get its verdict.
        self.text = tomlfile.read_text(board.path)
        self.sha256 = board.sha256

    def scenario(self, events: list[At], duration_s: float, start: Start | None = None) -> Scenario:
        name = str(self.board.path.resolve())
        return Scenario(board=name, duration_s=duration_s, rates="full", start=start or Start(), at=events)

    def simulation(self, events: list[At], start: Start | None = None) -> Simulation:
        """Open-ended: the caller decides how far it runs."""
        return Simulation(self.board, self.scenario(events, 86_400, start), config=self.config)


def believing(board: Board, capacity_ah: float | None = None, **limits: float) -> Subject:
    """The true board, with firmware that is told other figures. A backstop of hours then comes in seconds."""
    told = board.model_copy(update={"limits": board.limits.model_copy(update=limits)})
    if capacity_ah:
        ohm = cell_ohm(board) * board.pack.parallel
        changed = {"capacity_ah": capacity_ah / board.pack.parallel, "resistance_ohm": ohm}
        told._cell = board.cell.model_copy(update=changed)
    return Subject(board, compile_board(told))


@dataclass
class Verdict:
    name: str
    claim: str
    status: str = "holds"  # or "fails", or "not applicable"
    detail: str = ""
    scenario: str = ""  # of a failure, as TOML
    reproduced: bool | None = None  # whether the plant saw the failure when that scenario was run
