"""bmsctl prove passes what is sound, and fails what is broken with a scenario that shows it."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import pytest
import tomlkit

from command_rig import bmsctl
from pack_rig import board_data
from packwarden import shipped
from packwarden.board.loading import load_board
from packwarden.prove import cases, loops, matrix
from packwarden.prove.proof import search_properties
from packwarden.prove.subject import Subject
from packwarden.sim.scenario import FAULTS

CASES = Path(__file__).parent.parent / "cases"
# A small pack with few parts and a quick link keeps each proof short.
SMALL = {
    "pack__series": 24,
    "link__capacitance_f": 0.0004,
    "link__precharge_hold_s": 0.4,
    "link__safe_v": 10,
    "limits__continuous_s": 2,
    "current__sample_hz": 1000,
    "can": None,
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
    digest = hashlib.sha256(Path("mine.toml").read_bytes()).hexdigest()
    assert (found["board_sha256"], digest in page, found["date"] in page) == (digest, True, True)
    trials = {row["fault"]: row["trials"] for row in found["matrix"]}
    assert (trials["over-voltage at each cell"], trials["over-temperature at each sensor"]) == (24, 12)
    assert max(row["trials"] for row in found["matrix"] if row["fault"] == "chain cut") == len(
        matrix.PHASES_S
    )
    assert [part for part in ("<script", 'src="http', "<link") if part in page] == []


TABLE = "tables/traction.py"
LOW_CELL = '"cells", "cell_min_mv", below="cell_min_mv", for_ms=40'
LAST_ROW = '    Transition("storage", "reset", "wake"),\n'


def added(row):
    return TABLE, LAST_ROW, f"{LAST_ROW}    {row},\n"


BROKEN_FIRMWARE = {
    "a run skips precharge": ("precharge", *added('Transition("idle", "active", "regen")')),
    "precharge ends by time alone": ("precharge", TABLE, "(link_is_precharged, current_has", "(current_has"),
    "discharge goes straight back": ("precharge", *added('Transition("discharge", "active", "run")')),
    "emergency ends by itself": ("latch", *added('Transition("emergency", "reset")')),
    "any request ends emergency": ("latch", *added('Transition("emergency", "idle", "stop")')),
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


def first_failure(subject, group=None):
    chosen = [(name, case) for name, case in cases.of(subject.board) if group in (None, name)]
    return next(result for result in matrix.run_cases(subject, chosen) if result.status == "failed")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ((TABLE, '_BASE + ("open", "idle")', '("relays", "running", "open", "idle")'), "open sense wire"),
        (
            ("safety/faults.py", 'above="cell_max_mv", for_ms=40', 'above="cell_max_mv", for_ms=400'),
            "cell over-voltage",
        ),
        (
            ("safety/faults.py", f'"cell_undervoltage", {LOW_CELL}', f'"overcurrent", {LOW_CELL}'),
            "cell under-voltage",
        ),
    ],
    ids=["idle is blind", "too slow", "wrong name"],
)
def test_the_matrix_finds_a_broken_fault_table(change, fault, break_firmware):
    break_firmware(*change)
    result = next(result for result in matrix.run(small()) if result.reproduced)
    assert (result.fault, fails_in_the_simulator(result.scenario)) == (fault, True)


def test_the_matrix_finds_a_heartbeat_that_is_too_slow_and_the_command_exits_1():
    small(switches__heartbeat_ms=400, thermistors=None)
    status, out, _ = bmsctl("prove", "mine.toml")
    assert (status, "FAILS  control loop hangs in precharge" in out, "[[at]]" in out) == (1, True, True)


# Each is a protection that the firmware could lose: (the change, the group of cases, what its failure says).
BROKEN_PROTECTIONS = {
    "sustained discharge": (
        ("safety/faults.py", 'limits.get("timed", ())', "()"),
        "Overloads",
        "limits.discharge_a, just beyond",
    ),
    "sustained charge": (
        ("safety/faults.py", 'below="charge_ma", for_ms="spike_ms"', 'below="charge_ma", for_ms=60_000'),
        "Overloads",
        "limits.charge_a, just beyond",
    ),
    "overloads that add up": (
        ("safety/overload.py", "readings.overloaded = True", "pass"),
        "Overloads",
        "in pulses that add up",
    ),
    "charging temperatures": (
        ("control.py", 'readings.current_ma < self.limits["flows_back_ma"]', "False"),
        "Limits from both sides",
        "limits.charge_max_temperature_c",
    ),
    "cold charging in pulses": (
        ("control.py", 'readings.current_ma < self.limits["trickle_back_ma"]', "False"),
        "True cells at their limits",
        "was charged at",
    ),
    "the precharge time-out": (
        ("safety/faults.py", 'above="precharge_ms"', 'above="precharge_ms", for_ms=60_000'),
        "Precharge and discharge",
        "stalls the precharge",
    ),
    "BMS-OK": (
        ("parts/lifelines.py", "1 if watching and not self.system.gate.cause else 0", "1"),
        "Faults in every state",
        "BMS-OK",
    ),
    "a cell that is never the highest": (
        ("cells.py", "if value > high:", "if value > high and at != 8:"),
        "Every cell and sensor",
        "cell 9",
    ),
    "a stop that is lost": (
        ("safety/machine.py", 'self.request == "stop" or ', ""),
        "Requests, resets and power cuts",
        "a stop under load",
    ),
}


@pytest.mark.parametrize("name", BROKEN_PROTECTIONS)
def test_a_protection_that_is_broken_in_the_firmware_is_found(name, break_firmware):
    change, group, words = BROKEN_PROTECTIONS[name]
    break_firmware(*change)
    result = first_failure(Subject(load_board("esp32-14s")), group)
    assert words in f"{result.fault}: {result.detail}"
    assert fails_in_the_simulator(result.scenario) == result.reproduced


def test_firmware_that_never_returns_fails_its_case(break_firmware, monkeypatch):
    monkeypatch.setattr(loops, "PATIENCE_CPU_S", 1.0)
    break_firmware("requests.py", "self.emergency = emergency_code", "while True: pass")
    assert "never returned" in first_failure(small()).detail


@pytest.mark.parametrize(("name", "key"), [("loose", "limits.flows_a"), ("lfp", "limits.cell_max_v")])
def test_a_dangerous_board_fails_and_the_report_begins_with_its_risk(name, key):
    status, out, _ = bmsctl("prove", CASES / f"safety/board-{name}.toml", "--json")
    found = json.loads(out)
    assert (status, found["passed"], found["risks"][0].startswith(key)) == (1, False, True)
    assert key in Path(found["report"]).read_text().partition("<h2>Proven")[0]


def proof_of(name):
    found = json.loads(bmsctl("prove", name, "--json").out)
    page = re.sub(r"<pre>.*?</pre>|<img .*?>", "", Path(found["report"]).read_text(), flags=re.S)
    return found, page, {(row["fault"], row["state"]): row for row in found["matrix"]}


def test_a_fet_board_s_report_says_what_does_not_apply_and_what_stayed_connected():
    found, page, rows = proof_of("diy-4s")
    statuses = {verdict["name"]: verdict["status"] for verdict in found["properties"]}
    assert (found["passed"], statuses["precharge"], statuses["latch"]) == (True, "not applicable", "holds")
    outcomes = [rows["cell over-voltage", state]["outcome"] for state in ("active", "full", "idle")]
    assert outcomes == ["blocked", "blocked", "stayed open"]
    assert [words for words in ("cannot happen", "coils", "green states") if words in page] == []


def test_a_gauge_s_report_claims_no_disconnection_and_leaves_no_fault_out_in_silence():
    found, page, rows = proof_of("leadacid-12v")
    assert (found["passed"], rows["cell over-voltage", "monitoring"]["outcome"]) == (True, "alarm")
    assert [words for words in ("disconnected", "stayed open", "closed:") if words in page] == []
    reasons = {entry["fault"].replace(" ", "_"): entry["reason"] for entry in found["not_tried"]}
    injected = {fault for row in found["matrix"] for fault in row["injected"]}
    assert set(FAULTS) - injected - set(reasons) == {"none", "board_frozen"}
    assert ("no switches" in reasons["weld"], "frozen_cell_board" in reasons) == (True, True)
    assert all(reason in page.replace("&#39;", "'") for reason in reasons.values())
