"""bmsctl new: start a board file from another one."""

import argparse
import os
from pathlib import Path

import tomlkit

from packwarden import shipped, tomlfile
from packwarden.board.loading import load_board
from packwarden.errors import BadInput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the file is NAME.toml")
    parser.add_argument("--from", dest="source", metavar="BOARD", default="example-96s4p")


def run(args: argparse.Namespace) -> int:
    source = load_board(args.source)
    path = Path(args.name if args.name.endswith(".toml") else f"{args.name}.toml")
    if path.stem in shipped.names("board") or path.stem.startswith("."):
        raise BadInput(f'"{path.stem}" is a shipped board, or no name at all; choose another')
    document = tomlkit.parse(tomlfile.read_text(source.path))
    document.pop("name", None)
    document["description"] = f"{path.stem}, started from {source.name}"
    if source.pack.cell not in shipped.names("cell"):
        cell = shipped.find("cell", source.pack.cell, source.path)
        document["pack"]["cell"] = Path(os.path.relpath(cell, path.parent)).as_posix()  # type: ignore[index]
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(tomlkit.dumps(document))
    except FileExistsError:
        raise BadInput(f"{path}: that file exists already; choose another name") from None
    print(f"wrote {path}; edit it, then run: bmsctl check {path}")
    return 0
