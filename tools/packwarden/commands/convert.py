"""bmsctl convert: a tester's export to a trace."""

import argparse
import json
from pathlib import Path

from packwarden.traces.options import Options, add_reader_arguments
from packwarden.traces.output import check_outputs, number, replacing, seconds
from packwarden.traces.reader import Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a tester's export, a CSV file or a workbook")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV", help="the trace to write")
    parser.add_argument("--json", action="store_true", help="print what was taken as JSON")
    add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args.out, None, [args.file])
    trace = Trace(args.file, Options.from_arguments(args))
    names = ["current_a", "voltage_v"]
    names += ["temperature_c"] * trace.has_temperature + ["soc_ref"] * trace.has_soc_ref
    with replacing(args.out) as out:
        print("time_s", *names, sep=",", file=out)
        for row in trace.rows():
            out.write(",".join([seconds(row.time_s), *(number(getattr(row, name)) for name in names)]) + "\n")
    if args.json:
        print(json.dumps(trace.taken() | {"out": str(args.out)}))
    else:
        print(f"{trace.describe()}\nwrote {args.out}")
    return 0
