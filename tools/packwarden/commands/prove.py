"""bmsctl prove: model check and fault matrix for one board, as text, JSON and an HTML report."""

import argparse
import json
import textwrap
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from packwarden.board.loading import load_board
from packwarden.prove import matrix, page, rules
from packwarden.prove.proof import Proof, prove
from packwarden.prove.subject import Subject
from packwarden.traces.output import check_outputs, replacing

_MOST_SCENARIOS = 3
_MOST_LINES = 80  # a longer one is in the report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="a shipped name or a path")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--report", type=Path, metavar="HTML", help="by default BOARD-proof.html, here")
    parser.add_argument(
        "--rules", action="append", choices=rules.BOOKS, default=[], help="also check a competition's rules"
    )


def run(args: argparse.Namespace) -> int:
    subject = Subject(load_board(args.board))
    path = args.report or Path(f"{subject.board.path.stem}-proof.html")
    check_outputs(path, None, [subject.board.path], out_flag="--report")
    with tqdm(total=matrix.size(subject), desc="proving", unit="case", leave=False, disable=None) as bar:
        proof = prove(subject, args.rules, bar.update)
    with replacing(path) as file:
        file.write(page.render(proof))
    print(
        json.dumps(proof.as_json() | {"report": str(path)}) if args.json else "\n".join(_lines(proof, path))
    )
    return 0 if proof.passed else 1


def _lines(proof: Proof, path: Path) -> Iterator[str]:
    search = proof.search
    yield f"{proof.subject.board.name}: {search['states']} states under {search['input_classes']} classes of input"
    for verdict in [*proof.properties, *proof.rules]:
        status = "FAILS" if verdict.status == "fails" else verdict.status
        yield f"  {status:<16}{verdict.claim}" + (f": {verdict.detail}" if verdict.detail else "")
        if verdict.scenario:
            how = (
                "reproduces it" if verdict.reproduced else "takes the same path, where another layer stops it"
            )
            yield f"\n    # This scenario {how}.\n{textwrap.indent(verdict.scenario, '    ')}"
    yield from _cases(proof)
    yield "\nnot tried:"
    yield from (f"  {'; '.join(faults)}: {reason}" for reason, faults in proof.never_tried().items())
    if some := sum(len(entry.states) for entry in proof.not_tried):
        yield f"  and {some} cases of faults that were tried in other states; the report gives each reason"
    yield ""
    yield from (f"note: {note}" for note in proof.notes)
    yield from (f"risk: {risk}" for risk in proof.risks)
    yield f"{'passed' if proof.passed else 'FAILED'}; the report is {path}"


def _cases(proof: Proof) -> Iterator[str]:
    tallies = proof.tallies()
    passed, tried = (sum(column) for column in zip((0, 0), *tallies.values(), strict=True))
    yield f"\nfault matrix: {passed} of {tried} cases passed"
    for group, (passed, tried) in tallies.items():
        yield f"  {group:<34}{passed:4} of {tried}"
    if worst := proof.worst_reactions():
        yield "\nslowest reactions:"
    for name, result in worst.items():
        limit = f" (limit {result.limit_ms:g})" if result.limit_ms else ""
        yield f"  {name:<26}{result.reaction_ms:8.1f} ms{limit}"
    yield from [""] if proof.failed else []
    for number, result in enumerate(proof.failed):
        yield f"  FAILS  {result.fault} in {result.state}: {result.detail}"
        if number < _MOST_SCENARIOS and 0 < result.scenario.count("\n") < _MOST_LINES:
            how = "reproduces" if result.reproduced else "replays"
            yield f"\n    # This scenario {how} it.\n{textwrap.indent(result.scenario, '    ')}"
