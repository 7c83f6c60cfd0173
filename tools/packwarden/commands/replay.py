"""bmsctl replay: run the firmware's estimator on a trace."""

import argparse
import csv
import json
from pathlib import Path

from bms.estimation.gauge import Gauge
from packwarden.cell import load_cell
from packwarden.gauge_settings import ESTIMATORS, gauge_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)
    parser.add_argument("--cell", required=True)
    parser.add_argument("--soc0", type=float)
    parser.add_argument("--estimator", default="model", choices=ESTIMATORS)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--json", action="store_true")


def run(args: argparse.Namespace) -> int:
    saved = None if args.soc0 is None else {"soc_pct": args.soc0}
    gauge = Gauge(gauge_settings(load_cell(args.cell), args.estimator), saved)
    rows, before_s = 0, None
    with args.file.open() as source, args.out.open("w") as out:
        out.write("time_s,soc_pct,capacity_ah\n")
        for row in csv.DictReader(source):
            time_s, volts = float(row["time_s"]), float(row["voltage_v"])
            dt_s = 0.0 if before_s is None else time_s - before_s
            gauge.update(
                dt_s, float(row["current_a"]), volts, volts, volts, float(row.get("temperature_c", 25))
            )
            out.write(f"{time_s},{gauge.soc_pct:.3f},{gauge.capacity_ah:.4f}\n")
            rows, before_s = rows + 1, time_s
    summary = {"rows": rows, "soc_pct": gauge.soc_pct}
    print(json.dumps(summary) if args.json else f"{rows} rows; ends at {gauge.soc_pct:.1f} %")
    return 0
