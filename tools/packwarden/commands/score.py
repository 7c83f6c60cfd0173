"""bmsctl score: the default estimator beside counting, on traces that the fit has not seen."""

import argparse
import json
from pathlib import Path
from statistics import fmean
from typing import Any

from packwarden.errors import BadInput
from packwarden.replaying.benchmark import COMPARED, CONDITIONS, score_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        type=Path,
        nargs="+",
        metavar="FOLDER",
        help="one cell's traces; each dyn_*.csv is scored with a fit to all the other *.csv",
    )
    parser.add_argument("--capacity-ah", type=float, metavar="Q", help="default: what soc_ref implies")
    parser.add_argument("--each", action="store_true", help="show each trace, not only the means")
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")


def run(args: argparse.Namespace) -> int:
    if args.capacity_ah is not None and not 0 < args.capacity_ah < 1e6:
        raise BadInput(f"--capacity-ah {args.capacity_ah:g} must be above 0")
    reports = []
    for folder in args.folders:
        capacity_ah, traces = score_folder(folder, args.capacity_ah)
        means = {
            condition: {
                name: _mean([scores[condition][name] for scores in traces.values()]) for name in COMPARED
            }
            for condition in CONDITIONS
        }
        reports.append(
            {"folder": str(folder), "capacity_ah": capacity_ah, "rmse_pct": means, "traces": traces}
        )
        if not args.json:
            _show(reports[-1], args.each)
    if args.json:
        print(json.dumps({"folders": reports}))
    return 0


def _mean(scores: list[float | None]) -> float | None:
    known = [score for score in scores if score is not None]
    return round(fmean(known), 3) if known else None


def _show(report: dict[str, Any], each: bool) -> None:
    def line(label: str, scores: dict[str, float | None]) -> None:
        print(f"{label:<62}", *("-".rjust(8) if s is None else f"{s:8.2f}" for s in scores.values()))

    print(f"{report['folder']}: {report['capacity_ah']:g} Ah, {len(report['traces'])} traces")
    print(f"{'  RMSE in points of SOC':<62}", *(name.rjust(8) for name in COMPARED))
    for condition, label in CONDITIONS.items():
        line(f"  {label}", report["rmse_pct"][condition])
        for name, scores in report["traces"].items() if each else ():
            line(f"      {name}", scores[condition])
