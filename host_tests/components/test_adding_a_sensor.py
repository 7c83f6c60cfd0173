"""One driver and one folder, dropped into a copy of the product, add a current sensor: docs/adding-a-chip.md."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tomlkit

from pack_rig import board_data, first, reaction_ms, states
from packwarden import shipped

INVENTED = Path(__file__).parent / "invented"
WITH_THE_SENSOR = {
    "current": {"type": "amptalk", "can_id": 0x522},
    "can": {"chip": "mcp2515", "cs": 17},
    "spi": {"sck": 18, "mosi": 19, "miso": 16},
    "link__pin": None,
    "link__resistor_ohm": 100,
}


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    root = tmp_path_factory.mktemp("copy")
    for folder in ("tools", "firmware", "cells", "boards", "scenarios"):
        shutil.copytree(shipped.ROOT / folder, root / folder)
    shutil.copy(INVENTED / "driver.py", root / "firmware/bms/drivers/amptalk.py")
    shutil.copytree(INVENTED / "amptalk", root / "tools/packwarden/components/amptalk")
    return root


def python(root, *words, status=0, **changes):
    data = board_data("example-96s4p", **json.loads(json.dumps(WITH_THE_SENSOR)) | changes)
    (root / "car.toml").write_text(tomlkit.dumps(data))
    path = {"PYTHONPATH": os.pathsep.join(str(root / folder) for folder in ("tools", "firmware"))}
    done = subprocess.run(
        [sys.executable, *words], cwd=root, env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def bmsctl(root, *words, **options):
    return python(root, "-m", "packwarden", *words, **options)


def test_the_board_is_checked_wired_and_generated(copy):
    assert "amptalk.Sensor(can.bus, 1314)" in bmsctl(copy, "check", "car.toml", "--show")
    page = bmsctl(copy, "wiring", "car.toml")
    assert "| 1 | AmpTalk | on the CAN bus, at 0x522 |" in page
    assert "| pack current | inside the AmpTalk |" in page


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"current__canid": 1}, 2, 'current.canid is not a known key; did you mean "can_id"?'),
        ({"current__can_id": 0x301}, 2, "both use the identifier 0x301"),
        ({"can": None}, 2, "can is missing, and current needs it"),
        ({"link__pin": 27}, 2, "link.pin = 27 needs the fast path"),
        ({"limits__discharge_peak_a": 500}, 2, "limits.discharge_peak_a = 500 could never trip"),
        ({"can__bit_rate": 1_000_000}, 1, "more than an AmpTalk can speak"),
    ],
)
def test_its_keys_and_checks_apply(copy, changes, status, words):
    assert words in bmsctl(copy, "check", "car.toml", status=status, **changes)


@pytest.mark.parametrize(
    ("event", "code", "most_ms"),
    [
        ({"load_a": 250}, "overcurrent", 80),
        ({"load_a": -75}, "overcurrent", 80),
        ({"fault": "current_sensor_open"}, "sensor", 150),
        ({"fault": "current_sensor_frozen"}, "sensor", 150),
        ({"fault": "current_sensor_flagged"}, "sensor", 80),
    ],
)
def test_it_connects_the_pack_and_trips_in_time(copy, event, code, most_ms):
    events = [{"t_s": 0.5, "press": "start"}, {"t_s": 2.4, "load_a": 20}, {"t_s": 2.6, **event}]
    (copy / "run.toml").write_text(tomlkit.dumps({"board": "car.toml", "duration_s": 2.9, "at": events}))
    found = json.loads(bmsctl(copy, "sim", "run.toml", "--json"))
    assert (states(found)[-2:], first(found)[0]) == (["active", "emergency"], code)
    assert reaction_ms(found, 2.6) <= most_ms


def test_a_sensor_that_never_speaks_never_lets_the_pack_connect(copy):
    events = [{"t_s": 0, "fault": "current_sensor_open"}, {"t_s": 0.5, "press": "start"}]
    (copy / "run.toml").write_text(tomlkit.dumps({"board": "car.toml", "duration_s": 1.5, "at": events}))
    found = json.loads(bmsctl(copy, "sim", "run.toml", "--json"))
    assert (states(found), first(found)[0]) == (["reset", "emergency"], "sensor")


def test_prove_takes_its_times_and_faults(copy):
    program = (
        "from packwarden.board.loading import load_board; from packwarden.prove.injections import injections;"
        "print({row.name: row.limit_ms for row in injections(load_board('car.toml'))})"
    )
    found = python(copy, "-c", program)
    assert "'over-current': 80" in found
    assert "'current sensor flagged': 80" in found


def test_the_manual_shows_these_files():
    page = (shipped.ROOT / "docs/adding-a-chip.md").read_text(encoding="utf-8")
    section = page[page.index("## A current sensor") : page.index("## A cell monitor")]
    blocks = re.findall(r"```python\n(.*?)```", section, re.S)
    files = [path.read_text(encoding="utf-8") for path in INVENTED.rglob("*.py")]
    assert len(blocks) == 4
    assert all(any(block in file for file in files) for block in blocks)
