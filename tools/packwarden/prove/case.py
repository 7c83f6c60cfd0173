"""A case says what is done to a board and from where. A result says how that went."""

from collections.abc import Callable
from dataclasses import dataclass, field

from packwarden.prove.routes import Route
from packwarden.prove.subject import Subject
from packwarden.prove.trial import Trial

Script = Callable[[Trial], None]
NOT_TRIED = "not applicable"


@dataclass
class Case:
    name: str
    route: Route
    # One trial each, all from the route's end. The key tells them apart in a failure, as in "cell 7".
    scripts: dict[str, Script]
    subject: Subject | None = None  # a changed copy of the board, where its own figure would take hours


@dataclass
class Untried:
    """A fault that is not injected, and why."""

    fault: str
    reason: str
    states: list[str] = field(default_factory=list)  # where it was not; empty for everywhere


@dataclass
class Result:
    fault: str
    state: str
    status: str  # passed, failed or "not applicable", which `detail` then explains
    limit_ms: float | None = None
    reaction_ms: float | None = None  # to the coils dropping; None if the pack was not connected
    reported_ms: float | None = None
    code: str | None = None
    detail: str = ""
    scenario: str = ""
    reproduced: bool | None = None  # whether `bmsctl sim` fails that scenario too
    group: str = ""
    outcome: str = ""  # of a case that passed: one of the words in `outcomes.meanings`
    trials: int = 0
    injected: list[str] = field(default_factory=list)  # the scenario faults in them
    harm: list[str] = field(default_factory=list)  # what the board could not prevent in them
    skipped: dict[str, str] = field(default_factory=dict)  # the trials that were left out, with the reasons


def once(name: str, route: Route, script: Script) -> Case:
    return Case(name, route, {"": script})
