"""A wrong board or cell file exits 2, and names file, key and cause."""

import copy
from pathlib import Path

import pytest
import tomlkit

from command_rig import bmsctl, refused
from pack_rig import board, board_data
from packwarden import shipped, tomlfile
from packwarden.board import module
from packwarden.board.compiler import compile_board
from packwarden.board.loading import board_from
from packwarden.errors import BadInput

HYPERLOOP = shipped.find("board", "hyperloop-192s").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", shipped.names("board"))
def test_every_shipped_board_is_listed_passes_check_and_has_a_wiring_page(name):
    assert name in bmsctl("boards").out
    assert bmsctl("check", name).status == 0
    assert "## Isolation" in bmsctl("wiring", name).out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limits__cell_max": 4.2}, ["limits.cell_max is not a known key", '"cell_max_v"']),
        ({"limits__cell_max_v": "4.2"}, ["limits.cell_max_v", "must be a number"]),
        (
            {"limits__cell_max_v": 4.35},
            ['limits.cell_max_v = 4.35 is above the 4.25 V that cell "lipo-2900" allows'],
        ),
        ({"limits__cell_min_v": None}, ["limits.cell_min_v is missing"]),
        ({"limits__cell_min_v": float("nan")}, ["limits.cell_min_v", "finite"]),
        ({"limits__charge_a": 30}, ["limits.charge_a = 30 is above the 23.2 A"]),
        ({"pack__series": True}, ["pack.series", "whole number"]),
        ({"pack__series": 257}, ["pack.series = 257", "256"]),
        ({"pack__cell": "lipo2900"}, ["pack.cell", '"lipo-2900"']),
        ({"monitor__chip": "bq76pl445"}, ["monitor.chip", '"bq76pl455"']),
        ({"monitor__chip": "ltc6811"}, ["takes 4 to 12", "monitor.cs is missing", "inputs 1 to 5"]),
        ({"io__emergency": 6}, ["io.emergency = 6 is already used by imd.pin"]),
        ({"current__pin": 22}, ["current.pin = 22", "no ADC"]),
        ({"io__hv_lamp": "oi.B0"}, ["io.hv_lamp", "no [chips.oi]"]),
        ({"spi__sck": 12}, ["spi.sck = 12"]),
        ({"current__range_a": 200}, ["limits.discharge_peak_a = 250 could never trip"]),
        ({"current__divider": 1}, ["could never trip", "current.divider"]),
        ({"link__divider": 200}, ["link.divider = 200 is too small"]),
        ({"link__precharge_timeout_s": 4}, ["link.precharge_timeout_s = 4 is too short"]),
        ({"switches__modes__active": [1, 3, 4]}, ["switches.modes.active = [1, 3, 4] is unsafe"]),
        ({"switches__relays__0__role": "negativ"}, ["switches.relays[1].role", '"negative"']),
        ({"can": None}, ["can is missing, and vcu needs it"]),
        ({"format": 2}, ["format = 2 is newer"]),
    ],
)
def test_a_wrong_key_is_named_with_its_cause(changes, words):
    Path("mine.toml").write_text(tomlkit.dumps(board_data(**changes)))
    message = refused("check", "mine.toml")
    assert message.startswith("mine.toml: ")
    assert [word for word in words if word not in message] == [], message


def places(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


@pytest.mark.parametrize(
    "name", [name for name in shipped.names("board") if "hyperloop" not in name] + ["hyperloop-192s"]
)
def test_no_value_and_no_missing_key_anywhere_gives_a_traceback(name):
    sound, crashes = board_data(name), []
    for *tables, key in places(sound):
        for value in (None, 0, -1, 1, 0.001, 90_000, "x", "x.y", [], [0], {}):
            table = data = copy.deepcopy(sound)
            for step in tables:
                table = table[step]
            table[key] = value
            if value is None:
                del table[key]
            try:
                compile(module.source(compile_board(board_from(data, Path("mine.toml")))), "board.py", "exec")
            except BadInput:
                continue
            except Exception as error:
                crashes.append((*tables, key, value, repr(error)))
    assert crashes == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "mcu is missing"),
        (HYPERLOOP.replace("4.25", "4,25").encode(), "decimal point"),
        (HYPERLOOP.replace('"rp2040"', "“rp2040”").encode(), "straight quotes"),
        (b"\x81\x8d\x00", "not a text file"),
        (b"#" * (tomlfile.MAX_FILE_BYTES + 1), "larger than the limit"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_board_file_is_refused(content, cause):
    Path("mine.toml").write_bytes(content)
    assert cause in refused("check", "mine.toml")


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_a_file_opens_as_editors_save_it(encoding, newline):
    Path("mine.toml").write_text(HYPERLOOP, encoding=encoding, newline=newline)
    assert bmsctl("check", "mine.toml").status == 0


def test_a_configured_zero_stays_zero():
    limits = compile_board(board(limits__min_temperature_c=0, limits__warn_high_v=0))["limits"]
    assert (limits["coldest_mc"], limits["warn_cell_max_mv"]) == (0, 4250)


def test_a_misspelt_name_gets_a_suggestion():
    assert '"hyperloop-192s"' in refused("check", "hyperlop-192s")


def test_a_wrong_cell_file_is_named_itself():
    Path("mine.toml").write_text(tomlkit.dumps(board_data(pack__cell="cell.toml")))
    Path("cell.toml").write_text(
        shipped.find("cell", "lipo-2900").read_text().replace("capacity_ah", "capacity")
    )
    assert 'cell.toml: capacity is not a known key; did you mean "capacity_ah"?' in refused(
        "check", "mine.toml"
    )


def test_new_starts_a_board_that_passes_and_never_overwrites_one():
    assert bmsctl("new", "mine", "--from", "example-96s4p").status == 0
    (path,) = Path().rglob("mine.toml")
    assert bmsctl("check", "mine").status == 0
    path.write_text("my work")
    assert "exists" in refused("new", "mine", "--from", "example-96s4p")
    assert path.read_text() == "my work"


def test_check_lists_the_welds_that_it_cannot_see():
    Path("mine.toml").write_text(tomlkit.dumps(board_data(switches__relays__0__aux=None)))
    assert "no auxiliary contact on relay 1 (negative)" in bmsctl("check", "mine.toml").out
