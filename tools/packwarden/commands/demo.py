"""bmsctl demo: the 800 V pack through every state, then the same firmware counting a drive cycle."""

import argparse
import io
import os
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

from packwarden import cli, shipped
from packwarden.board.loading import load_board
from packwarden.cell import load_cell
from packwarden.errors import BadInput
from packwarden.sim.recorder import Recorder
from packwarden.sim.scenario import At, Scenario, Start
from packwarden.sim.simulation import Simulation
from packwarden.traces.reader import Trace

# A minute of town and hill, as (seconds, amps).
_LAP = ((8, 14.0), (12, 6.0), (5, -8.0), (5, 0.0), (10, 22.0), (14, 9.0), (6, -12.0))
_LAPS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trace", type=Path, help="a recording to replay; by default a simulated drive")
    parser.add_argument(
        "--cell", help="the recording's cell; by default the one that its folder is named after"
    )
    parser.add_argument("--out", type=Path, metavar="CSV", help="keep the replay's result")
    parser.add_argument("--soc0", type=float, metavar="PCT", help="where the recording starts")


def run(args: argparse.Namespace) -> int:
    trace = Trace(args.trace) if args.trace else None
    cell = _cell_of(trace, args.cell) if trace else "lipo-2900"
    print("== The firmware on a simulated 800 V pack ==\n")
    status = cli.main(["sim", "demo"])
    with tempfile.TemporaryDirectory() as folder:
        if trace:
            print(f"\n== The same firmware counts the charge in {trace.path}, as cell {cell} ==\n")
        else:
            print(
                "\n== No recording was given (TRACE=file), so the firmware replays its own simulated drive ==\n"
            )
            trace = _simulated_drive(Path(folder) / "simulated-drive.csv")
        soc0 = args.soc0 if args.soc0 is not None else next(trace.rows()).soc_ref
        start = [] if soc0 is None else ["--soc0", str(min(max(soc0, 0), 100))]
        out = str(args.out or Path(folder) / "soc.csv")
        replay = ["replay", str(trace.path), "--cell", cell, "--estimator", "counting", "--out", out]
        with redirect_stdout(io.StringIO()) as said:
            status = max(status, cli.main([*replay, *start]))
    for line in said.getvalue().splitlines():
        if args.out or not line.startswith("wrote "):
            print(line.removeprefix(folder + os.sep))
    return status


def _cell_of(trace: Trace, given: str | None) -> str:
    folder = trace.path.resolve().parent.name
    if given or folder in shipped.names("cell"):
        load_cell(given or folder)
        return given or folder
    # Of the cells that were fitted to recordings, the one whose voltages fit.
    fitted = {name: cell for name in shipped.names("cell") if (cell := load_cell(name)).model}
    gaps = {
        name: abs(cell.ocv.voltage_v[len(cell.ocv.voltage_v) // 2] - trace.mean_v)
        for name, cell in fitted.items()
    }
    if not gaps or min(gaps.values()) > 0.6:
        raise BadInput(f"{trace.path}: no shipped cell fits its voltages; name one with CELL= or --cell")
    name = min(gaps, key=gaps.__getitem__)
    print(f"No cell was named (CELL= or --cell): guessing {name} from the voltages.\n")
    return name


def _simulated_drive(path: Path) -> Trace:
    """Drive one crate, and write what one of its cells saw as a trace."""
    events, time_s = [At(t_s=1, vcu="ready"), At(t_s=9, vcu="run")], 10
    for seconds, amps in _LAP * _LAPS:
        events.append(At(t_s=time_s, load_a=amps))
        time_s += seconds
    scenario = Scenario(duration_s=time_s, rates="slow", start=Start(soc_pct=90), at=events)
    with Simulation(load_board("hyperloop-64s"), scenario) as simulation:
        recorder = Recorder(simulation)
        simulation.run()
    data = recorder.columns()
    lines = ["time_s,current_a,voltage_v,temperature_c,soc_ref"]
    for at in range(9, len(data["time_s"]), 10):
        second = slice(at - 9, at)
        current_a, cell_v = data["current_a"][second].mean(), data["pack_v"][second].mean() / 64
        row = (data["time_s"][at], current_a, cell_v, data["hottest_c"][at], data["true_soc_pct"][at])
        lines.append(",".join(f"{value:.4f}" for value in row))
    path.write_text("\n".join(lines) + "\n")
    return Trace(path)
