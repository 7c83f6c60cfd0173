"""bmsctl readback: the board file that a board was flashed with, read while its protection goes on."""

import argparse
import sys
from pathlib import Path

from packwarden.board import image
from packwarden.board.model import sha256_of
from packwarden.device import arguments, firmware, ports
from packwarden.errors import BadInput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help=arguments.PORT_HELP)
    parser.add_argument("--out", type=Path, metavar="FILE", help="a new file; by default it is printed")


def run(args: argparse.Namespace) -> int:
    if args.out and args.out.exists():
        raise BadInput(f"{args.out}: that file exists already; choose another name")
    port = ports.find(args.port)
    with firmware.attached(port) as board:
        source = firmware.read_file(board, image.BOARD_FILE)
        status = firmware.call(board, "console.data()") or {}
    if source is None:
        print(
            f"{port}: this board keeps no board file; today's `bmsctl flash` puts one there", file=sys.stderr
        )
        return 1
    # A firmware that has not started names no board, and then the file is all that there is to go by.
    if "board" in status and status.get("board_sha256") != sha256_of(source):
        print(
            f"{port}: {image.BOARD_FILE} is not the file that the firmware runs; flash again", file=sys.stderr
        )
        return 1
    if args.out:
        args.out.write_bytes(source)
        print(f"wrote {args.out}, sha256 {sha256_of(source)}")
    else:
        sys.stdout.buffer.write(source)
    return 0
