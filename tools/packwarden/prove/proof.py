"""Runs the search, the matrix and the rules for one board, and gathers their verdicts."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from packwarden.board import checks
from packwarden.board.risks import risks
from packwarden.prove import counterexample, matrix, rules
from packwarden.prove.branching import begin
from packwarden.prove.matrix import Result
from packwarden.prove.search import CLAIMS, Search
from packwarden.prove.subject import Subject, Verdict


@dataclass
class Proof:
    subject: Subject
    search: dict[str, int]  # its size
    properties: list[Verdict]
    matrix: list[Result]
    rules: list[Verdict]
    notes: list[str]

    @property
    def risks(self) -> list[str]:
        return risks(self.subject.board)

    @property
    def passed(self) -> bool:
        if self.risks:
            return False
        verdicts = [*self.properties, *self.rules]
        return all(v.status != "fails" for v in verdicts) and all(r.status != "failed" for r in self.matrix)

    def worst_reactions(self) -> dict[str, Result]:
        """For each fault that dropped live coils, its slowest state."""
        timed = sorted(
            (r for r in self.matrix if r.reaction_ms is not None), key=lambda r: r.reaction_ms or 0
        )
        worst = {result.fault: result for result in timed}
        return {name: worst[name] for name in dict.fromkeys(r.fault for r in self.matrix) if name in worst}

    def as_json(self) -> dict[str, Any]:
        return {
            "board": self.subject.board.name,
            "passed": self.passed,
            "runtime": "cpython",
            "risks": self.risks,
            "search": self.search,
            "properties": [asdict(verdict) for verdict in self.properties],
            "matrix": [asdict(result) for result in self.matrix],
            "rules": [asdict(verdict) for verdict in self.rules],
            "unseen_welds": self.subject.board.blind_welds if self.subject.board.link else [],
            "notes": self.notes,
        }


def search_properties(subject: Subject) -> tuple[dict[str, int], list[Verdict]]:
    search, verdicts = Search(subject), []
    search.run()
    for name, claim in CLAIMS.items():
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
    notes += [f"{note[0].upper()}{note[1:]}." for note in checks.notes(board)]
    return Proof(subject, search, properties, results, by_the_book, notes)
