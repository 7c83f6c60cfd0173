"""`make mutation`: mutmut on the gate, the state machine and the diagnosis. Every survivor needs a reason."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
MUTMUT = Path(sys.executable).with_name("mutmut")
MUTATED = ["gate/base.py", "gate/software.py", "gate/external.py", "safety/*", "tables/traction.py"]
LEAST_PCT = 95
SETUP = """[mutmut]
source_paths = bms
also_copy = unit_rig.py
pytest_add_cli_args_test_selection = tests
only_mutate =
"""


def prepare(folder):
    shutil.copytree(
        HERE.parent / "firmware/bms", folder / "bms", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(HERE / "firmware/units", folder / "tests", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(HERE / "unit_rig.py", folder)
    (folder / "setup.cfg").write_text(SETUP + "".join(f"    bms/{name}\n" for name in MUTATED))
    for path in (folder / "bms/safety").glob("*.py"):
        # mutmut passes over decorated functions.
        path.write_text(re.sub(r" *@micropython.(native|viper)\n", "", path.read_text()))


def mutated_line(folder, name):
    diff = subprocess.run(
        [MUTMUT, "show", name], cwd=folder, capture_output=True, text=True, check=True
    ).stdout
    return " ".join(
        line[1:].split("  #")[0].strip() for line in diff.splitlines() if re.match(r"\+(?!\+\+)", line)
    )


def main():
    explained = tomllib.loads((HERE / "mutation_survivors.toml").read_text())["survivors"]
    reasons = {line: group["why"] for group in explained for line in group["lines"]}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder)
        subprocess.run([MUTMUT, "run"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
        codes = {}
        for path in folder.glob("mutants/**/*.meta"):
            codes |= json.loads(path.read_text())["exit_code_by_key"]
        # pytest exits 1 for a failed test; a mutant that loops for ever is ended by a signal.
        alive = [name for name, code in codes.items() if code is None or not (code == 1 or code < 0)]
        survivors = [(name, mutated_line(folder, name)) for name in alive]
    for name, line in survivors:
        print(f"{name}\n    {line}\n    {reasons.get(line, 'NOT EXPLAINED')}")
    killed_pct = 100 * (1 - len(alive) / len(codes))
    print(f"{len(codes) - len(alive)} of {len(codes)} mutants killed, {killed_pct:.1f} %")
    return killed_pct < LEAST_PCT or any(line not in reasons for _, line in survivors)


if __name__ == "__main__":
    sys.exit(main())
