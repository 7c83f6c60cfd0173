"""bmsctl prove: model check and fault matrix for one board, as text, JSON and an HTML report."""

import argparse
import json
from pathlib import Path

from tqdm import tqdm

from packwarden.board.loading import load_board
from packwarden.prove import matrix, page, rules, text
from packwarden.prove.proof import prove
from packwarden.prove.subject import Subject
from packwarden.traces.output import check_outputs, replacing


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
        json.dumps(proof.as_json() | {"report": str(path)})
        if args.json
        else "\n".join(text.lines(proof, path))
    )
    return 0 if proof.passed else 1
