"""A proof as one HTML page that needs nothing else."""

import base64
import hashlib
import io
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from packwarden import tomlfile
from packwarden.board.model import numbers_of
from packwarden.prove import diagram, matrix
from packwarden.prove.proof import Proof
from packwarden.prove.routes import ROUTES
from packwarden.runtimes.loader import Loader
from packwarden.sim import plot
from packwarden.sim.recorder import Recorder
from packwarden.sim.report import report
from packwarden.sim.scenario import At


def render(proof: Proof) -> str:
    board = proof.subject.board
    table = Loader().load(f"bms.tables.{board.states}")
    rows: dict[str, dict[str, matrix.Result]] = {}
    for result in proof.matrix:
        rows.setdefault(result.fault, {})[result.state] = result
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    return pages.get_template("page.html").render(
        proof=proof,
        board=board,
        version=version("packwarden"),
        board_text=tomlfile.read_text(board.path),
        board_hash=hashlib.sha256(board.path.read_bytes()).hexdigest(),
        diagram=diagram.svg(table, {mode: numbers_of(mask) for mode, mask in board.modes.items()}),
        transitions=list(diagram.transitions(table)),
        states=list(dict.fromkeys(result.state for result in proof.matrix)),
        rows=rows,
        reactions=_png(_reactions(proof)) if proof.worst_reactions() else "",
        run=_png(_a_run(proof)),
    )


def _png(figure: Figure) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=90)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()


def _reactions(proof: Proof) -> Figure:
    worst = [result for result in proof.worst_reactions().values() if result.limit_ms]
    worst.sort(key=lambda result: result.reaction_ms or 0, reverse=True)
    figure = Figure(figsize=(10, 1.2 + 0.24 * len(worst)), layout="constrained")
    axes, names = figure.subplots(), [result.fault for result in worst]
    axes.barh(
        names,
        [max(r.reaction_ms or 0, 0.11) - 0.1 for r in worst],
        left=0.1,
        color="#5b7ba3",
        label="measured",
    )
    axes.plot(
        [r.limit_ms or 0 for r in worst], names, "|", color="#b3261e", markersize=13, mew=2, label="limit"
    )
    axes.set(xscale="log", xlim=(0.1, None), xlabel="from the event to the coils dropping, ms")
    axes.margins(y=0.02)
    axes.grid(axis="x", alpha=0.3)
    axes.legend(loc="upper right")
    return figure


def _a_run(proof: Proof) -> Figure:
    """The board at work, until a cell's over-voltage ends it."""
    subject, board = proof.subject, proof.subject.board
    routes = ROUTES[board.states](board)
    at_work = [route for route in routes if route.legs[-1][1] in ("active", "charging")]
    route = (at_work or routes[1:])[0]
    try:
        way = matrix.travel(subject, route)
        events, end_s = way.events, way.now_s
    except matrix.Unreachable:
        events, end_s = [], 1
    fault = At(t_s=round(end_s + 1, 1), cell=1, cell_v=board.limits.cell_max_v + 0.1)
    with subject.simulation([*events, fault], route.start) as simulation:
        recorder = Recorder(simulation)
        simulation.run_until(fault.t_s + 1.5)
        return plot.draw(recorder, report(simulation))
