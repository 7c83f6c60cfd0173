"""The report's plots, as data URLs."""

import base64
import io

from matplotlib.figure import Figure

from packwarden.board.model import Board
from packwarden.prove import cases, loops
from packwarden.prove.cases import true_cells
from packwarden.prove.proof import Proof
from packwarden.prove.subject import Subject
from packwarden.prove.trial import Failed, NotTried, Trial
from packwarden.sim import plot
from packwarden.sim.recorder import Recorder
from packwarden.sim.report import report

_WIDTH_IN = 7.5


def moment(board: Board) -> str:
    """What ends a reaction time on this kind of board."""
    if not board.switches:
        return "the alarm"
    return "the FET turning off" if board.states == "fets" else "the coils dropping"


def reactions(proof: Proof) -> str:
    """Each fault's slowest state, against its limit."""
    board = proof.subject.board
    times = {name: (r.reaction_ms or 0, r.limit_ms) for name, r in proof.worst_reactions().items()}
    if not board.switches:
        at_work = [r for r in proof.groups()[cases.IN_EVERY_STATE] if r.state != "reset"]
        times = {r.fault: (r.reported_ms, None) for r in at_work if r.reported_ms is not None}
    if not times:
        return ""
    names = sorted(times, key=lambda name: times[name][0], reverse=True)
    figure = Figure(figsize=(_WIDTH_IN, 1.3 + 0.22 * len(names)), layout="constrained")
    axes = figure.subplots()
    axes.barh(
        names, [max(times[n][0], 0.11) - 0.1 for n in names], left=0.1, color="#5b7ba3", label="simulated"
    )
    if limited := [name for name in names if times[name][1]]:
        limits_ms = [times[name][1] or 0 for name in limited]
        axes.plot(limits_ms, limited, "|", color="#b3261e", markersize=12, mew=2, label="limit")
    axes.set(xscale="log", xlim=(0.1, None), xlabel=f"from the event to {moment(board)}, ms")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(y=0.02)
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return _png(figure)


def a_run(subject: Subject) -> str:
    """A current that takes one true cell towards its highest voltage. Nothing is forced, so every line is true."""
    case = true_cells.charged_to_its_limit(subject.board)
    trial = Trial(subject, case.route)
    recorder = Recorder(trial.simulation)
    try:
        with loops.watched():
            try:
                trial.travel()
                case.scripts[""](trial)
            except (Failed, NotTried):
                trial.wait(1)  # the plot shows what happened; the cases have the verdict
    except (loops.Endless, Exception):
        return ""
    figure = plot.draw(recorder, report(trial.simulation))
    figure.set_size_inches(_WIDTH_IN, 8)
    figure.suptitle("")
    return _png(figure)


def _png(figure: Figure) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
