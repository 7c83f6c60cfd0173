"""Runs the search, the matrix and the rules for one board, and gathers their verdicts."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from typing import Any

from packwarden.board import checks
from packwarden.board.risks import risks
from packwarden.prove import cases, counterexample, loops, matrix, rules
from packwarden.prove.branching import begin
from packwarden.prove.case import NOT_TRIED, Result, Untried
from packwarden.prove.search import CLAIMS, Search
from packwarden.prove.subject import Subject, Verdict
from packwarden.prove.untried import untried


@dataclass
class Proof:
    subject: Subject
    search: dict[str, int]  # its size
    properties: list[Verdict]
    matrix: list[Result]
    rules: list[Verdict]
    notes: list[str]
    date: str = field(default_factory=lambda: f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC")
    version: str = field(default_factory=lambda: version("packwarden"))

    @cached_property
    def risks(self) -> list[str]:
        return risks(self.subject.board)

    @cached_property
    def not_tried(self) -> list[Untried]:
        return untried(self.subject.board, self.matrix)

    @property
    def failed(self) -> list[Result]:
        return [result for result in self.matrix if result.status == "failed"]

    def groups(self) -> dict[str, list[Result]]:
        found: dict[str, list[Result]] = {}
        for result in self.matrix:
            found.setdefault(result.group, []).append(result)
        return found

    def tallies(self) -> dict[str, tuple[int, int]]:
        """For each group in which something was tried: how many cases passed, and of how many."""
        found = {
            group: (sum(r.status == "passed" for r in results), sum(r.status != NOT_TRIED for r in results))
            for group, results in self.groups().items()
        }
        return {group: tally for group, tally in found.items() if tally[1]}

    def never_tried(self) -> dict[str, list[str]]:
        """The faults that were injected in no state at all, by reason."""
        found: dict[str, list[str]] = {}
        for entry in self.not_tried:
            if not entry.states:
                found.setdefault(entry.reason, []).append(entry.fault)
        return found

    @property
    def passed(self) -> bool:
        if self.risks:
            return False
        verdicts = [*self.properties, *self.rules]
        return all(v.status != "fails" for v in verdicts) and all(r.status != "failed" for r in self.matrix)

    def worst_reactions(self) -> dict[str, Result]:
        """For each fault that dropped live coils, its slowest state."""
        worst: dict[str, Result] = {}
        for result in self.groups().get(cases.IN_EVERY_STATE, ()):
            known = worst.get(result.fault, result)
            if result.reaction_ms is not None and result.reaction_ms >= (known.reaction_ms or 0):
                worst[result.fault] = result
        return worst

    def as_json(self) -> dict[str, Any]:
        return {
            "board": self.subject.board.name,
            "passed": self.passed,
            "runtime": "cpython",
            "date": self.date,
            "version": self.version,
            "board_sha256": self.subject.sha256,
            "risks": self.risks,
            "search": self.search,
            "properties": [asdict(verdict) for verdict in self.properties],
            "matrix": [asdict(result) for result in self.matrix],
            "not_tried": [asdict(entry) for entry in self.not_tried],
            "rules": [asdict(verdict) for verdict in self.rules],
            "unseen_welds": self.subject.board.blind_welds if self.subject.board.link else [],
            "notes": self.notes,
        }


def search_properties(subject: Subject) -> tuple[dict[str, int], list[Verdict]]:
    try:
        with loops.watched():
            return _search_properties(subject)
    except (loops.Endless, Exception) as error:
        detail = (
            "the firmware never returned" if isinstance(error, loops.Endless) else f"it crashed: {error!r}"
        )
        unknown = [
            Verdict(name, claim, "fails", f"the search did not end; {detail}")
            for name, claim in _claims(subject).items()
        ]
        return {"states": 0, "moves": 0, "input_classes": 0}, unknown


def _claims(subject: Subject) -> dict[str, str]:
    """In words that are true of this kind of board."""
    board, claims = subject.board, dict(CLAIMS)
    if not board.switches:
        claims["fault"] = "A fault raises the alarm (the state emergency) from every state"
    if board.states == "fets":
        claims["fault"] = (
            "A fault leads to emergency from every state, and both FETs turn off in that same step"
        )
        claims["legal"] = "The FETs are never driven in an illegal combination"
    return {
        name: claim.replace("emergency", board.kind.latched) if name != "armed" else claim
        for name, claim in claims.items()
    }


def _search_properties(subject: Subject) -> tuple[dict[str, int], list[Verdict]]:
    search, verdicts = Search(subject), []
    search.run()
    for name, claim in _claims(subject).items():
        verdict = Verdict(name, claim)
        if name in search.failures:
            verdict.status, (verdict.detail, moves) = "fails", search.failures[name]
            verdict.scenario, verdict.reproduced = counterexample.replay(subject, moves, name)
        elif name in search.gate_failures:
            verdict.status, verdict.detail = "fails", search.gate_failures[name]
        elif not search.applies(name):
            verdict.status = "not applicable"
        verdicts.append(verdict)
    # Claims about states that are never reached would hold for nothing.
    reachable = Verdict("reachable", "Every state of the table can be reached")
    if not search.failures and (missed := set(search.rig.machine.states) - search.states_reached()):
        reachable.status, reachable.detail = "fails", f"never reached: {', '.join(sorted(missed))}"
    size = {"states": len(search.parents), "moves": search.moves, "input_classes": search.leaves}
    return size, [*verdicts, reachable]


def prove(subject: Subject, books: Sequence[str] = (), done: Callable[[], object] = lambda: None) -> Proof:
    board = subject.board
    searching = begin(lambda: search_properties(subject))
    results = list(matrix.run(subject, done))
    search, properties = searching()
    latch = next(verdict for verdict in properties if verdict.name == "latch")
    by_the_book = [verdict for book in books for verdict in rules.check(board, book, results, latch)]
    notes = [
        "This ran under CPython on simulated parts, where code takes no time. None of it ran on real silicon."
    ]
    if board.gate in ("pio", "external"):
        notes.append(f"The software gate stood in for the {board.gate} gate in the search.")
    if board.gate == "pio":
        notes[-1] = "The software gate and the polled sampler stood in for the PIO gate and the DMA sampler."
    if not board.chip.behaviour.hard_interrupts and board.io.bms_ok is not None:
        notes.append("When an ESP32 hangs, BMS-OK stays high until its own watchdog restarts it, after 1 s.")
    notes += [f"{note[0].upper()}{note[1:]}." for note in checks.notes(board)]
    return Proof(subject, search, properties, results, by_the_book, notes)
