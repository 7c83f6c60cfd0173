"""Opens a board by name or path, and refuses one that does not make sense."""

import re
from pathlib import Path
from typing import Any

from packwarden import shipped, tomlfile
from packwarden.board import checks
from packwarden.board.model import Board
from packwarden.cell import load_cell
from packwarden.errors import BadInput


def load_board(name: str | Path, beside: Path | None = None) -> Board:
    path = shipped.find("board", name, beside)
    return board_from(tomlfile.read(path), path)


def board_from(data: dict[str, Any], path: Path) -> Board:
    board = tomlfile.validate(data, Board, str(path))
    board.name = board.name or path.stem
    board._path = path
    try:
        cell_path = shipped.find("cell", board.pack.cell, path)
    except BadInput as error:
        raise BadInput(f"{path}: pack.cell: {error}") from None
    board._cell = load_cell(cell_path)
    if board.link and "safe_v" not in board.link.model_fields_set:
        board.link.safe_v = min(board.link.safe_v, board.pack.series * board.limits.cell_min_v / 4)
    if problems := list(checks.problems(board)):
        raise tomlfile.problems_in(str(path), (_with_origin(problem, data) for problem in problems))
    return board


def _with_origin(problem: str, data: dict[str, Any]) -> str:
    """Say so where the value at fault is one that the user will not find in the file."""
    named = re.match(r"(\w+)\.(\w+) = ", problem)
    if named and named[2] not in data.get(named[1], {}):
        return f"{problem} (that is the default: add {named[2]} under [{named[1]}])"
    return problem
