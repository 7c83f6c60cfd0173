"""bmsctl fit: a cell file from traces."""

import argparse
import json
import math
from pathlib import Path

import numpy as np

from packwarden.cell import CHEMISTRIES
from packwarden.errors import BadInput
from packwarden.fitting.cell_text import cell_text
from packwarden.fitting.fit import fit_cell
from packwarden.fitting.windows import windows_of
from packwarden.traces.options import Options, add_reader_arguments
from packwarden.traces.output import check_outputs, replacing
from packwarden.traces.reader import Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="slow tests, pulse tests and drive cycles, in any mix",
    )
    parser.add_argument(
        "--capacity-ah", type=float, required=True, metavar="Q", help="from a slow discharge at 25 C"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="CELL", help="the cell file to write")
    parser.add_argument("--chemistry", choices=CHEMISTRIES, help="default: told from the voltage")
    parser.add_argument("--description", default="", metavar="TEXT", help="the cell, and who measured it")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="a PNG, SVG or PDF of the fit")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not (math.isfinite(args.capacity_ah) and args.capacity_ah > 0):
        raise BadInput(f"--capacity-ah {args.capacity_ah:g} must be above 0")
    check_outputs(args.out, args.plot, args.files)
    traces = [Trace(path, Options.from_arguments(args)) for path in args.files]
    windows = [windows_of(str(trace.path), list(trace.rows()), args.capacity_ah) for trace in traces]
    fit = fit_cell(windows, args.capacity_ah, args.chemistry)
    fit.cell.description = args.description
    with replacing(args.out) as out:
        out.write(cell_text(fit.cell, fit.gaps))
        if args.plot:
            from packwarden.fitting.plot import plot_fit

            plot_fit(args.plot, fit, [path.name for path in args.files], windows)
    errors_mv = [
        {
            "median_error_mv": round(1e3 * np.median(np.abs(miss)), 1),
            "rmse_mv": round(1e3 * np.hypot(miss.mean(), miss.std()), 1),
        }
        for miss in fit.miss_v
    ]
    if args.json:
        report = {"out": str(args.out), "chemistry": fit.cell.chemistry, "not_covered": fit.gaps}
        taken = [trace.taken() | error for trace, error in zip(traces, errors_mv, strict=True)]
        print(json.dumps(report | {"resistance_ohm": fit.cell.resistance_ohm, "traces": taken}))
        return 0
    for trace, error in zip(traces, errors_mv, strict=True):
        print(trace.describe())
        if not trace.has_soc_ref:
            print("  no soc_ref: taken to start full")
        print(f"  fitted within {error['median_error_mv']} mV (median), {error['rmse_mv']} mV RMSE")
    print(f"{fit.cell.chemistry}, {args.capacity_ah:g} Ah, {fit.cell.resistance_ohm:g} ohm at 25 C and 50 %")
    print("The data did not cover:", *fit.gaps, sep="\n  - ")
    print("wrote", *filter(None, (args.out, args.plot)))
    return 0
