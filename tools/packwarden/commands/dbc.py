"""bmsctl dbc: print a board's DBC file."""

import argparse

from packwarden.board.loading import load_board
from packwarden.telemetry.dbc import database


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="a shipped name or a path")


def run(args: argparse.Namespace) -> int:
    print(database(load_board(args.board)).as_dbc_string().replace("\r\n", "\n"), end="")
    return 0
