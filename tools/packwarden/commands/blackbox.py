"""bmsctl blackbox: list the recorded emergencies, or show, plot and export one."""

import argparse
import csv
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from packwarden.device import asking, ports
from packwarden.device.arguments import PORT_HELP
from packwarden.errors import BadInput
from packwarden.logs import records
from packwarden.sim.scenario import load_scenario
from packwarden.sim.simulation import Simulation
from packwarden.traces.output import check_outputs, replacing

_STORING_S = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "number", nargs="?", type=int, help="by default the list; with --out or --plot, the latest"
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--port", help=PORT_HELP)
    source.add_argument("--scenario", help="run this scenario, and read the simulated board")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the record's samples")
    parser.add_argument("--plot", type=Path, metavar="FILE")


def run(args: argparse.Namespace) -> int:
    check_outputs(args.out, args.plot, [Path(args.scenario)] if args.scenario else [])
    with ExitStack() as stack:
        if args.scenario:
            scenario, board = load_scenario(args.scenario)
            simulation = stack.enter_context(Simulation(board, scenario)).run()
            simulation.run_until(simulation.now_s + _STORING_S)
            ask = asking.on_simulation(simulation)
        else:
            ask = stack.enter_context(asking.on_port(ports.find(args.port)))
        found = records.listed(ask)
        if args.number is None and not (args.out or args.plot):
            lines = "\n".join(map(_title, found)) or "no emergency is recorded"
            print(json.dumps({"records": found}) if args.json else lines)
            return 0
        if args.number is None and not found:
            raise BadInput("no emergency is recorded, so there is nothing to write")
        record = records.fetch(ask, found[-1]["number"] if args.number is None else args.number)
    if args.out:
        with replacing(args.out) as file:
            columns = ("time_s", "current_a", "link_v")
            csv.writer(file, lineterminator="\n").writerows(
                [columns, *zip(*map(record.get, columns), strict=True)]
            )  # type: ignore[call-overload]
    if args.plot:
        from packwarden.logs.plot import draw_record

        draw_record(record).savefig(args.plot, dpi=110)
    print(json.dumps(record) if args.json else _summary(record))
    return 0


def _title(record: dict[str, Any]) -> str:
    when = f"boot {record['boot']}, {record['uptime_s']:.1f} s, in {record['state']}"
    return f"{record['number']}: {when}: {record['fault']['code']}: {record['reason']}"


def _summary(record: dict[str, Any]) -> str:
    lines = [_title(record)]
    for name, label in (
        ("cells_v", "cells, V"),
        ("temperatures_c", "°C"),
        ("current_a", "A"),
        ("link_v", "link, V"),
    ):
        if values := [value for value in record[name] if value is not None]:
            lines.append(f"  {label:<10}{min(values):g} to {max(values):g} ({len(values)} values)")
    return "\n".join(lines)
