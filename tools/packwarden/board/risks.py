"""Board files that open and simulate, but describe a pack that is dangerous or can never work.

`check` and `prove` fail such a file, and `flash` wants --accept-risk. What a board cannot see is no risk:
`checks.notes` states that.
"""

from packwarden.board import risks_of_limits, risks_of_parts, risks_of_sensors
from packwarden.board.model import Board


def risks(board: Board) -> list[str]:
    """Each begins with a key and its value, and gives the consequence."""
    modules = (risks_of_limits, risks_of_sensors, risks_of_parts)
    found = [risk for module in modules for risk in module.risks(board)]
    return found + [risk for component in board.components() for risk in component.risks(board)]
