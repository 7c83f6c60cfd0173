"""The report's plots, as data URLs."""

import base64
import io
from contextlib import suppress

from matplotlib.figure import Figure

from packwarden.prove import loops, outcomes
from packwarden.prove.cases import true_cells
from packwarden.prove.proof import Proof
from packwarden.prove.subject import Subject
from packwarden.prove.trial import Failed, NotTried, Trial
from packwarden.sim import plot
from packwarden.sim.recorder import Recorder
from packwarden.sim.report import report

_WIDTH_IN = 6.2
_AXIS_FROM_MS = 0.1


def reactions(proof: Proof) -> str:
    """Each fault's slowest state, against its limit. A fault that failed anywhere is red, and says so."""
    worst = sorted(proof.worst_reactions().items(), key=lambda row: row[1].took_ms or 0, reverse=True)
    if not any(reaction.took_ms is not None for _, reaction in worst):
        return ""
    figure = Figure(figsize=(_WIDTH_IN, 1.3 + 0.21 * len(worst)), layout="constrained")
    axes = figure.subplots()
    for row, (_, reaction) in enumerate(worst):
        if reaction.took_ms is not None:
            # The axis is logarithmic, so the shortest times get a sliver. Each bar's label has the true figure.
            width = max(reaction.took_ms, 1.1 * _AXIS_FROM_MS) - _AXIS_FROM_MS
            axes.barh(row, width, left=_AXIS_FROM_MS, color="#f2b8b5" if reaction.failed else "#b9cbe2")
            axes.text(1.2 * _AXIS_FROM_MS, row, f"{reaction.took_ms:.4g}", va="center", size=8)
    if limits := {row: reaction.limit_ms for row, (_, reaction) in enumerate(worst) if reaction.limit_ms}:
        axes.plot(
            list(limits.values()), list(limits), "|", color="black", markersize=11, mew=2, label="limit"
        )
        figure.legend(loc="outside upper right", frameon=False)
    axes.set_yticks(range(len(worst)), [name + " (FAILED)" * reaction.failed for name, reaction in worst])
    axes.set(xscale="log", xlim=(_AXIS_FROM_MS, None), ylim=(-0.7, len(worst) - 0.3))
    axes.set_xlabel(f"from the event to {outcomes.moment(proof.subject.board)}, ms")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(axis="x", alpha=0.3)
    return _png(figure)


def a_run(subject: Subject) -> str:
    """A current that takes one true cell towards its highest voltage. Nothing is forced, so every line is true."""
    case = true_cells.charged_to_its_limit(subject.board)
    trial = Trial(subject, case.route)
    recorder = Recorder(trial.simulation)
    try:
        with loops.watched():
            with suppress(Failed, NotTried):  # the plot shows what happened; the cases have the verdict
                trial.travel()
                case.scripts[""](trial)
            trial.wait(1)
    except (loops.Endless, Exception):
        return ""
    figure = plot.draw(recorder, report(trial.simulation))
    figure.set_size_inches(_WIDTH_IN, 7)
    figure.suptitle("")
    return _png(figure)


def _png(figure: Figure) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
