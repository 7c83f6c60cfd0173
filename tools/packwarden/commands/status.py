"""bmsctl status: what the firmware sees and does, read while its protection goes on."""

import argparse
import json
import sys

from packwarden.device import arguments, firmware, ports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_target(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def run(args: argparse.Namespace) -> int:
    arguments.check_target(args)
    if args.sim is not None:
        from packwarden.device import simulated

        with simulated.start(args.sim, args.runtime or "cpython") as simulation:
            found = simulated.status(simulation)
            text = simulated.finish(simulation, "status()")
    else:
        port = ports.find(args.port)
        with firmware.attached(port) as board:
            found = firmware.call(board, "console.data()")
            text = firmware.printed(board, "console.status()") if found and not args.json else ""
        if not found:
            advice = "`mpremote reset` starts it; if it is not installed, use `bmsctl flash`"
            print(f"{port}: the firmware is not running. {advice}", file=sys.stderr)
            if args.json:
                print(json.dumps({"state": "stopped"}))
            return 1
    print(json.dumps(found) if args.json else text.rstrip())
    return 0
