"""`make prove-mutation`: puts one bug at a time into a copy of the firmware, and counts those that `prove` finds."""

import argparse
import json
import sys
import tomllib
from functools import partial
from pathlib import Path

import firmware_mutants
from firmware_mutants import STAGES, Mutant
from packwarden.prove import cases
from packwarden.prove.branching import begin
from packwarden.prove.trial import Trial
from prove_bench import BOARDS, Bench, Row, firmware_with

LEAST_PCT = 95
SURVIVORS = Path(__file__).resolve().parent / "prove_survivors.toml"
SEARCHED = (*STAGES["control"], *STAGES["gate"])


def sound_benches(mutants: list[Mutant]) -> list[Bench]:
    """Each knows which of its cases come to which mutant's place."""
    benches = [Bench(name) for name in BOARDS]
    with firmware_with({m.file: firmware_mutants.marking(m.file, mutants) for m in mutants}):
        for bench in benches:
            bench.take_marks()
    if failure := benches[0].search():
        sys.exit(f"the sound firmware fails on {failure}")
    return benches


def finder(mutant: Mutant, benches: list[Bench], hints: dict[str, str], thorough: bool) -> str:
    """What finds the mutant, or "". `hints` holds what has found each mutant before, and the likeliest go first."""
    likely = [
        {hints.get(mutant.name)},
        {found for name, found in hints.items() if name.startswith(mutant.file)},
        set(hints.values()),
    ]

    def round_of(row: Row) -> int:
        last = len(likely) + (row.group in (cases.IN_EVERY_STATE, "Switch faults"))
        return next((number for number, names in enumerate(likely) if row.name in names), last)

    with firmware_with({mutant.file: mutant.source()}):
        try:
            Trial(benches[0].subject, benches[0].rows[0].case.route)
        except (AttributeError, NameError, TypeError):  # the host reads the firmware's tables too
            return "prove stops, because the board's module cannot be generated"
        for number in range(len(likely) + 2 * thorough):
            if number == len(likely) and mutant.file in SEARCHED and (found := benches[0].search()):
                return found
            for bench in benches:
                rows = [row for row in bench.rows if mutant.mark in row.marks and round_of(row) == number]
                if found := bench.first_failure(rows):
                    return found
    return ""


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100, help="the size of the sample")
    parser.add_argument("--only", action="append", help="only mutants whose name holds this")
    parser.add_argument(
        "--hints", type=Path, help="a file that keeps each mutant's finder, to be tried first"
    )
    return parser.parse_args()


def main() -> bool:
    args = arguments()
    groups = tomllib.loads(SURVIVORS.read_text(encoding="utf-8"))["survivors"]
    listed = {name: group for group in groups for name in group["mutants"]}
    mutants = [*firmware_mutants.rules(), *firmware_mutants.sample(args.count, args.seed)]
    mutants = [m for m in mutants if not args.only or any(part in m.name for part in args.only)]
    hints = json.loads(args.hints.read_text()) if args.hints and args.hints.exists() else {}
    benches, verdicts = sound_benches(mutants), []
    for mutant in mutants:
        label = listed.get(mutant.name, {})
        # A mutant that is known to change nothing meets only the cases that have found others.
        work = partial(finder, mutant, benches, hints, thorough=label.get("kind") != "same")
        if found := begin(work)():  # in a process of its own, which takes the compiled copy with it
            hints[mutant.name] = found
            if args.hints:
                args.hints.write_text(json.dumps(hints, indent=1))
        verdicts.append("caught" if found else label.get("kind", "UNLISTED"))
        print(f"{verdicts[-1]:<9}{mutant.name}\n{'':9}{found or label.get('why', '')}", flush=True)
    caught, changing = verdicts.count("caught"), len(verdicts) - verdicts.count("same")
    print(", ".join(f"{verdicts.count(kind)} {kind}" for kind in dict.fromkeys(verdicts)))
    print(f"prove caught {caught} of the {changing} that change behaviour, {caught / max(changing, 1):.1%}")
    return 100 * caught < LEAST_PCT * changing or "UNLISTED" in verdicts


if __name__ == "__main__":
    sys.exit(main())
