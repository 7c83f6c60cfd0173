"""A dangerous or impossible board fails `check`, names its key, and still simulates."""

import json
from pathlib import Path

import pytest
import tomlkit

from command_rig import bmsctl
from pack_rig import board, board_data
from packwarden import shipped
from packwarden.board.risks import risks
from packwarden.errors import BadInput

CASES = Path(__file__).parent.parent / "cases"
BOARDS = sorted(path.stem for path in shipped.find("board", "diy-4s").parent.glob("*.toml"))
UNRATED = {"pack__cell": str(CASES / "safety/lfp-norate.toml"), "limits__cell_max_v": 3.6}


@pytest.mark.parametrize("name", [*BOARDS, CASES / "race/board.toml"])
def test_a_sound_board_has_no_risk(name):
    status, out, _ = bmsctl("check", name, "--json")
    assert (status, json.loads(out)["risks"]) == (0, [])


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("safety/board-loose", ["limits.flows_a = 50", "charging temperature", "limits.continuous_s = 3600"]),
        ("safety/board-lfp", ["limits.cell_max_v = 4.2", "overcharged"]),
        ("race/board-stalls", ["link.bleed_ohm", "94.7 %"]),
        ("race/board-voltage-table", ["thermistors.curve", "volts"]),
    ],
)
def test_check_fails_it_with_the_key_and_the_consequence(file, words):
    status, out, _ = bmsctl("check", CASES / f"{file}.toml")
    assert (status, [word for word in words if word not in out]) == (1, [])
    status, out, _ = bmsctl("check", CASES / f"{file}.toml", "--json")
    found = json.loads(out)
    assert (status, found["passed"], found["risks"][0].startswith(words[0])) == (1, False, True)


# The last change is the key that must be named.
RISKY = [
    ("esp32-14s", UNRATED | {"limits__cell_min_v": 1.5}),
    ("esp32-14s", UNRATED | {"limits__max_temperature_c": 80}),
    ("esp32-14s", UNRATED | {"limits__charge_max_temperature_c": 60}),
    ("esp32-14s", UNRATED | {"limits__min_temperature_c": -45}),
    ("esp32-14s", UNRATED | {"pack__parallel": 1, "limits__charge_a": 32}),
    ("leadacid-12v", {"limits__cell_max_v": 15.9}),
    ("esp32-14s", {"limits__cell_max_v": 3.2}),
    ("esp32-14s", {"limits__flows_a": 10}),
    ("esp32-14s", {"limits__spike_ms": 450}),
    ("esp32-14s", {"limits__continuous_s": 600}),
    ("example-96s4p", {"limits__continuous_s": 30}),
    ("esp32-14s", {"limits__break_a": 0.01}),
    ("esp32-14s", {"limits__recovery_a": 20}),
    ("fsae-lfp", {"limits__charge_timeout_s": 400_000}),
    ("diy-4s", {"limits__cell_latch_v": 4.6}),
    ("diy-4s", {"limits__resume_charge_v": 0.001}),
    ("diy-4s", {"switches__fet_a": 20, "limits__discharge_a": 30}),
    ("diy-4s", {"switches__diode_a": 0.1, "limits__flows_a": 0.3}),
    ("diy-4s", {"switches__second_line": 32, "switches__second_line_ms": 10_000}),
    ("esp32-14s", {"switches__dead_time_ms": 5}),
    ("example-96s4p", {"switches__heartbeat_ms": 400}),
    ("example-96s4p", {"link__bleed_ohm": 5000, "switches__dead_time_ms": 500}),
    ("esp32-14s", {"io__watchdog_ms": 3000}),
    ("hyperloop-64s", {"vcu__timeout_ms": 5000}),
    ("esp32-14s", {"current__sample_hz": 50}),
    ("hyperloop-64s", {"current__trip_a": 5000}),
    ("hyperloop-64s", {"lv__min_v": 0.5}),
    ("hyperloop-64s", {"lv__cut_v": 3.5}),
    ("esp32-14s", {"thermistors__curve": [[0, 27.3], [25, 10], [60, 3.0]]}),
    ("esp32-14s", {"thermistors__beta_k": 10_000, "limits__min_temperature_c": -20}),
    ("leadacid-12v", {"monitor__dividers": [400]}),
    ("example-96s4p", {"link__precharge_pct": 5}),
    ("example-96s4p", {"link__safe_v": 130}),
    ("example-96s4p", {"link__safe_v": 0.1}),
    ("example-96s4p", {"link__settled_a": 0.01}),
    ("example-96s4p", {"link__precharge_timeout_s": 600}),
    ("example-96s4p", {"link__discharge_timeout_s": 600}),
    ("example-96s4p", {"link__mismatch_pct": 100}),
    ("example-96s4p", {"link__precharge_a": 280}),
    ("example-96s4p", {"link__resistor_max_c": 1000}),
    ("example-96s4p", {"link__regen_max_v": 500, "link__max_v": 900}),
    ("hyperloop-64s", {"balancing__board_w": None, "monitor__bleed_ohm": 0.5}),
    ("charger-2s", {"thermal__fan_c": 90}),
    ("charger-2s", {"thermal__heater_max_c": 40}),
    ("charger-2s", {"thermal__heater_w": 1000}),
]


@pytest.mark.parametrize(("name", "changes"), RISKY, ids=[f"{n}-{[*c][-1]}" for n, c in RISKY])
def test_a_wrong_value_is_named(name, changes):
    key = [*changes][-1].replace("__", ".")
    assert any(risk.startswith(key) for risk in risks(board(name, **changes)))


def test_blind_spots_are_stated_and_not_failed(tmp_path):
    data = board_data("esp32-14s", link__pin=None, thermistors__per_board=1)
    (tmp_path / "mine.toml").write_text(tomlkit.dumps(data))
    status, out, _ = bmsctl("check", tmp_path / "mine.toml")
    assert (status, "not sensed" in out, "only 1 of the 14" in out, "no auxiliary" in out) == (0, *[True] * 3)


def test_a_risky_board_still_simulates(tmp_path):
    (tmp_path / "idle.toml").write_text('duration_s = 1\n[expect]\nstate = "idle"')
    assert bmsctl("sim", tmp_path / "idle.toml", "--board", CASES / "safety/board-loose.toml").status == 0


def test_flash_wants_the_risk_accepted_before_it_looks_for_a_port(tmp_path):
    words = ("flash", "--board", CASES / "safety/board-lfp.toml", "--port", tmp_path / "no-port")
    status, out, err = bmsctl(*words)
    assert (status, out, "limits.cell_max_v" in err, "--accept-risk" in err) == (1, "", True, True)
    status, out, err = bmsctl(*words, "--accept-risk")
    assert (status, "compiled" in out, "no-port" in err) == (2, True, True)


@pytest.mark.parametrize("name", ["hyperloop-64s", "diy-4s", "charger-2s", "leadacid-12v"])
def test_no_value_that_opens_breaks_the_search_for_risks(name):
    keys = [
        f"{table}__{key}"
        for table, values in board(name).model_dump().items()
        if isinstance(values, dict)
        for key, value in values.items()
        if type(value) is float
    ]
    named = set()
    for key in keys:
        for value in (-50, 0, 1e-9, 0.01, 100, 100_000):
            try:
                changed = board(name, **{key: value})
            except BadInput:
                continue
            named |= {risk.split()[0] for risk in risks(changed)}
    assert named
    assert all("." in key for key in named), "each risk begins with its key"
