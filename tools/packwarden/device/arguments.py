"""The options by which a command is told which board to look at."""

import argparse

from packwarden.errors import BadInput
from packwarden.runtimes.base import NAMES

PORT_HELP = "a serial port or socket://HOST:PORT; by default the only board plugged in"
_SIM_HELP = "a simulated pack instead: a shipped board or a board file"


def add_target(parser: argparse.ArgumentParser, sim_help: str = _SIM_HELP) -> None:
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--port", help=PORT_HELP)
    target.add_argument("--sim", metavar="BOARD", help=sim_help)
    parser.add_argument(
        "--runtime", choices=NAMES, help="what runs the firmware of --sim; by default cpython"
    )


def check_target(args: argparse.Namespace) -> None:
    if args.runtime and args.sim is None:
        raise BadInput("--runtime goes with --sim BOARD")
