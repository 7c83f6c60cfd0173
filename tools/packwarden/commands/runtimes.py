"""bmsctl runtimes: install what the unix port and the emulator need, and say what is missing."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from packwarden.runtimes import installing

_PARTS: dict[str, Callable[[bool], Path]] = {
    "unix_port": installing.unix_port,
    "emulator": installing.emulator,
    "image": installing.image,
}
# The emulator's file system is built by the unix port.
_NEEDS = {"cpython": (), "micropython": ("unix_port",), "rp2040": tuple(_PARTS)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="install nothing; exit 1 if a part is missing")
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def run(args: argparse.Namespace) -> int:
    missing = {}
    for part, find in _PARTS.items():
        try:
            find(not args.check)
        except installing.Missing as error:
            missing[part] = str(error)
    lacks = {name: [missing[part] for part in parts if part in missing] for name, parts in _NEEDS.items()}
    if args.json:
        print(json.dumps({name: {"ready": not why, "missing": why} for name, why in lacks.items()}))
    else:
        for name, why in lacks.items():
            print(f"{name:12} {'not available' if why else 'ready'}", *why, sep="\n  ")
    return 1 if args.check and missing else 0
