"""bmsctl wiring: print a board's parts, pins and isolation barriers, as Markdown."""

import argparse

from packwarden.board import wiring
from packwarden.board.loading import load_board


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="a shipped name or a path")


def run(args: argparse.Namespace) -> int:
    print(wiring.page(load_board(args.board)), end="")
    return 0
