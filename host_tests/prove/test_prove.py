"""bmsctl prove passes what is sound, and fails what is broken with a scenario that shows it."""

import json
import shutil
from pathlib import Path

import pytest
import tomlkit

from command_rig import bmsctl
from pack_rig import board_data
from packwarden import shipped
from packwarden.board.loading import load_board
from packwarden.prove import matrix
from packwarden.prove.proof import search_properties
from packwarden.prove.subject import Subject

# A small pack with few parts and a quick link keeps each proof short.
SMALL = {
    "pack__series": 24,
    "link__capacitance_f": 0.0004,
    "link__precharge_hold_s": 0.4,
    "link__safe_v": 10,
    "can": None,
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(matrix, "PHASES_S", matrix.PHASES_S[:1])  # `make proofs` tries them all


@pytest.fixture
def break_firmware(tmp_path, monkeypatch):
    def change(file, sound, broken):
        copy = shutil.copytree(shipped.FIRMWARE, tmp_path / "firmware")
        monkeypatch.setattr(shipped, "FIRMWARE", copy)
        text = (copy / "bms" / file).read_text()
        assert text.count(sound) == 1
        (copy / "bms" / file).write_text(text.replace(sound, broken))

    return change


def small(**changes):
    Path("mine.toml").write_text(tomlkit.dumps(board_data("example-96s4p", **SMALL | changes)))
    return Subject(load_board("mine.toml"))


def fails_in_the_simulator(scenario):
    Path("counter.toml").write_text(scenario)
    return bmsctl("sim", "counter.toml").status == 1


def test_a_sound_board_passes_and_gets_a_report_that_stands_alone():
    small(name="<script>alert(1)</script>")
    status, out, _ = bmsctl("prove", "mine.toml", "--json", "--rules", "fs")
    found = json.loads(out)
    assert (status, found["passed"]) == (0, True)
    assert {verdict["status"] for verdict in found["properties"]} == {"holds"}
    assert sum(row["status"] == "passed" and row["reaction_ms"] is not None for row in found["matrix"]) > 60
    page = Path(found["report"]).read_text()
    assert ("<svg" in page, 'src="data:image/png' in page) == (True, True)
    assert [part for part in ("<script", 'src="http', "<link") if part in page] == []


TABLE = "tables/traction.py"
LAST_ROW = '    Transition("storage", "reset", "wake"),\n'


def added(row):
    return TABLE, LAST_ROW, f"{LAST_ROW}    {row},\n"


BROKEN_FIRMWARE = {
    "a run skips precharge": ("precharge", *added('Transition("idle", "active", "regen")')),
    "precharge ends by time alone": ("precharge", TABLE, "(link_is_precharged, current_has", "(current_has"),
    "emergency ends by itself": ("latch", *added('Transition("emergency", "reset")')),
    "emergency keeps the mains": ("fault", TABLE, '"emergency", "discharge"', '"emergency", "active"'),
    "the machine ignores faults": (
        "fault",
        "safety/machine.py",
        "if faulted:",
        "if faulted and not self.state.armed:",
    ),
    "precharge is not armed": ("armed", TABLE, 'vcu=("ready",), armed=True', 'vcu=("ready",)'),
    "half the dead time": (
        "dead_time",
        "gate/software.py",
        "> self.dead_time_ms:",
        "> self.dead_time_ms // 2:",
    ),
    "no heartbeat": ("heartbeat", "gate/software.py", "if late and not self.excused:", "if False:"),
}


@pytest.mark.parametrize("name", BROKEN_FIRMWARE)
def test_the_search_finds_broken_firmware_and_its_scenario_shows_it(name, break_firmware, monkeypatch):
    claim, *change = BROKEN_FIRMWARE[name]
    sound = shipped.FIRMWARE
    break_firmware(*change)
    verdict = next(verdict for verdict in search_properties(small())[1] if verdict.name == claim)
    assert verdict.status == "fails"
    assert (verdict.reproduced, fails_in_the_simulator(verdict.scenario)) == (True, True)
    monkeypatch.setattr(shipped, "FIRMWARE", sound)
    assert not fails_in_the_simulator(verdict.scenario), "the sound firmware must pass it"


def test_a_gate_that_lets_anything_through_is_found(break_firmware):
    break_firmware("gate/base.py", "if mask not in self.legal:", "if False:")
    assert {verdict.name: verdict.status for verdict in search_properties(small())[1]}["legal"] == "fails"


@pytest.mark.parametrize(
    ("changes", "claim"),
    [({"switches__dead_time_ms": 5}, "dead_time"), ({"link__precharge_pct": 60}, "precharge")],
)
def test_the_search_finds_an_unsafe_board_file(changes, claim):
    verdict = next(verdict for verdict in search_properties(small(**changes))[1] if verdict.name == claim)
    assert (verdict.status, fails_in_the_simulator(verdict.scenario)) == ("fails", True)


def first_failure(subject):
    return next(result for result in matrix.run(subject) if result.status == "failed")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ((TABLE, '_BASE + ("open", "idle")', '("relays", "running", "open", "idle")'), "open sense wire"),
        (
            ("safety/faults.py", 'above="cell_max_mv", for_ms=40', 'above="cell_max_mv", for_ms=400'),
            "cell over-voltage",
        ),
        (
            ("safety/faults.py", '"cell_undervoltage", "cells"', '"overcurrent", "cells"'),
            "cell under-voltage",
        ),
    ],
    ids=["idle is blind", "too slow", "wrong name"],
)
def test_the_matrix_finds_a_broken_fault_table(change, fault, break_firmware):
    break_firmware(*change)
    result = first_failure(small())
    assert (result.fault, fails_in_the_simulator(result.scenario)) == (fault, True)


def test_the_matrix_finds_a_heartbeat_that_is_too_slow_and_the_command_exits_1():
    small(switches__heartbeat_ms=400, thermistors=None)
    status, out, _ = bmsctl("prove", "mine.toml")
    assert (status, "FAILS  control loop hangs in precharge" in out, "[[at]]" in out) == (1, True, True)


def test_what_does_not_apply_is_said_so():
    found = json.loads(bmsctl("prove", "diy-4s", "--json").out)
    statuses = {verdict["name"]: verdict["status"] for verdict in found["properties"]}
    assert (found["passed"], statuses["precharge"], statuses["latch"]) == (True, "not applicable", "holds")
