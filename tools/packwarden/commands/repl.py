"""bmsctl repl: the firmware's REPL, on a board or on a simulated pack."""

import argparse
import sys

from packwarden.device import arguments, ports, shell
from packwarden.errors import BadInput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_target(parser)
    parser.add_argument(
        "--serve",
        type=int,
        metavar="TCP_PORT",
        help="with --sim: put an emulated Pico on a port of this computer",
    )
    parser.add_argument(
        "--blank", action="store_true", help="with --serve: a Pico that has only MicroPython on it"
    )


def run(args: argparse.Namespace) -> int:
    arguments.check_target(args)
    serves = args.serve is not None
    if serves and (args.sim is None or args.runtime not in (None, "rp2040")):
        raise BadInput("--serve goes with --sim BOARD, and with the rp2040 runtime only")
    if args.blank and not serves:
        raise BadInput("--blank goes with --serve TCP_PORT")

    if args.sim is None:
        with ports.connect(ports.find(args.port)) as board:
            if sys.stdin.isatty():
                shell.interact(board)
            else:
                shell.feed(board, sys.stdin)
        return 0

    from packwarden.device import simulated

    with simulated.start(args.sim, "rp2040" if serves else args.runtime or "cpython") as simulation:
        if serves:
            simulated.serve(simulation, args.serve, args.blank)
        else:
            simulated.converse(simulation)
    return 0
