"""bmsctl health: rank the cells by SOC, resistance, capacity and leak, from a log, a board or the simulator."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from packwarden import shipped, tomlfile
from packwarden.board.loading import load_board
from packwarden.board.model import Board
from packwarden.device import arguments, asking, ports, simulated
from packwarden.errors import BadInput
from packwarden.health import from_board, from_log
from packwarden.health.curve import Curve
from packwarden.health.figures import COLUMNS, Figures, troubles
from packwarden.health.fit_charge import KnownCell
from packwarden.logs.reader import Log, Run, log_in
from packwarden.sim.scenario import load_scenario
from packwarden.sim.simulation import Simulation
from packwarden.traces.output import check_outputs

_SHOWN = 10
_FIRST_ROUND_S = 4.0  # by then the largest pack has been read once


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "log", nargs="?", type=Path, metavar="LOG", help="an SD-card log, or the card's folder"
    )
    arguments.add_target(parser, "a simulated pack instead: a board at rest, or a scenario at its end")
    parser.add_argument(
        "--run", type=int, metavar="N", help="which power-on of the log; by default the longest"
    )
    parser.add_argument(
        "--board", help="the board file: its cell for a log that does not tell, and its [health] levels"
    )
    parser.add_argument("--all", action="store_true", help=f"list every cell, not only the worst {_SHOWN}")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw every cell (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    arguments.check_target(args)
    if args.log and (args.port or args.sim is not None):
        raise BadInput("choose one of LOG, --port PORT and --sim BOARD")
    if args.run is not None and not args.log:
        raise BadInput("--run goes with LOG")
    check_outputs(None, args.plot, [log_in(args.log)] if args.log else [])
    board = load_board(args.board) if args.board else None
    try:
        figures = _figures(args, board)
    except from_board.NoFigures as error:
        print(error, file=sys.stderr)
        if args.json:
            print(json.dumps({"cells": [], "error": str(error)}))
        return 1
    if board:
        figures.limits = board.health
    report = figures.as_json()
    if args.plot:
        from packwarden.health.plot import draw

        draw(report).savefig(args.plot, dpi=110)
    print(json.dumps(report) if args.json else _text(report, args.all))
    return 0


def _figures(args: argparse.Namespace, board: Board | None) -> Figures:
    if args.log:
        return _from_log(log_in(args.log), args.run, board)
    if args.sim is not None:
        return _from_simulation(args.sim, args.runtime or "cpython", args.board)
    port = ports.find(args.port)
    with asking.on_port(port) as ask:
        return from_board.fetch(ask, port)


def _from_log(path: Path, number: int | None, board: Board | None) -> Figures:
    chosen = Log(path).chosen(number)
    if board and board.pack.series != chosen.info.get("cells", board.pack.series):
        raise BadInput(
            f"{path}: it has {chosen.info['cells']} cells, and {board.path} has {board.pack.series}"
        )
    cell = from_log.logged_cell(chosen) or _cell_of(board or _shipped_board(chosen))
    figures = from_log.figures(
        chosen, cell, f"{chosen.info.get('board')}, run {chosen.number} of {path.name}"
    )
    if not figures:
        raise BadInput(f"{path}: run {chosen.number} has no sound cell voltages")
    if not cell:
        figures.notes.append(
            "this log does not describe its cell: for SOC, capacity and leak, add --board BOARD"
        )
    return figures


def _shipped_board(run: Run) -> Board | None:
    if run.info.get("board") not in shipped.names("board"):
        return None
    board = load_board(run.info["board"])
    return (
        board
        if (board.pack.series, board.pack.parallel) == (run.info["cells"], run.info["parallel"])
        else None
    )


def _cell_of(board: Board | None) -> KnownCell | None:
    if not board:
        return None
    never_bled = None if board.balancing else (np.zeros(1), np.zeros(1))
    return KnownCell(Curve.of(board.cell), board.cell.capacity_ah * board.pack.parallel, never_bled)


def _from_simulation(name: str, runtime: str, board_name: str | None) -> Figures:
    if _is_scenario(name):
        scenario, board = load_scenario(name, board_name)
        simulation = Simulation(board, scenario, runtime)
    else:
        scenario, simulation = None, simulated.start(name, runtime)
    with simulation:
        if scenario:
            simulation.run()
        simulated.settle(simulation)
        simulation.run_until(max(simulation.now_s, _FIRST_ROUND_S))
        figures = from_board.fetch(asking.on_simulation(simulation), "simulated")
    figures.limits = simulation.board.health
    return figures


def _is_scenario(name: str) -> bool:
    """A shipped name that is both a board's and a scenario's means the board."""
    if Path(name).is_file():
        return "duration_s" in tomlfile.read(Path(name))
    return name in shipped.names("scenario") and name not in shipped.names("board")


def _text(report: dict[str, Any], every_cell: bool) -> str:
    def figures(values: dict[str, Any]) -> str:
        shown = (
            "-" if values[column.key] is None else f"{column.scale * values[column.key]:.{column.decimals}f}"
            for column in COLUMNS
        )
        return "".join(f"{text:>16}" for text in shown)

    ranked = [report["cells"][number - 1] for number in report["ranking"]]
    shown = ranked if every_cell else ranked[:_SHOWN]
    lines = [json.dumps(report["source"], ensure_ascii=False)[1:-1], report["verdict"], ""]
    lines.append("rank  cell" + "".join(f"{f'{column.title}, {column.unit}':>16}" for column in COLUMNS))
    lines += [
        f"{cell['rank']:4}{cell['index']:6}{figures(cell)}  {troubles(cell)}".rstrip() for cell in shown
    ]
    lines.append(f"{'median':>10}{figures(report['median'])}")
    if len(shown) < len(ranked):
        lines.append(f"--all lists the other {len(ranked) - len(shown)} cells")
    lines += [f"the board warned: {row['code']}, cell {row['index']}" for row in report["warnings"]]
    return "\n".join(lines + [f"note: {note}" for note in report["notes"]])
