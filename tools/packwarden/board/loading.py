"""Opens a board by name or path, and refuses one that does not make sense."""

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
    if problems := list(checks.problems(board)):
        raise tomlfile.problems_in(str(path), problems)
    return board
