"""bmsctl boards: list the shipped boards."""

import argparse
import json

from packwarden import shipped, tomlfile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true")


def run(args: argparse.Namespace) -> int:
    found = {
        name: tomlfile.read(shipped.find("board", name))["description"] for name in shipped.names("board")
    }
    if args.json:
        print(json.dumps({"boards": [{"name": name, "description": text} for name, text in found.items()]}))
    else:
        width = max(map(len, found)) + 2
        print("\n".join(f"{name:<{width}}{text}" for name, text in found.items()))
    return 0
