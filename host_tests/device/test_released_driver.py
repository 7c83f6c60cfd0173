"""A driver, a model and a line in the table, as release 0.1.0's manual asked for them, still work."""

import shutil
from pathlib import Path

import pytest

from pack_rig import at, first, quick, reaction_ms, run, states
from packwarden import chips, shipped
from packwarden.board import image
from packwarden.board.catalogue import MONITORS, MonitorChip
from packwarden.board.compiler import compile_board

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(autouse=True)
def added_chip(tmp_path, monkeypatch):
    firmware = shutil.copytree(shipped.FIRMWARE, tmp_path / "firmware")
    shutil.copy(RELEASED / "driver.py", firmware / "bms" / "drivers" / "invented.py")
    shutil.copy(RELEASED / "model.py", tmp_path / "invented.py")
    for module in (shipped, image):
        monkeypatch.setattr(module, "FIRMWARE", firmware)
    monkeypatch.setattr(chips, "__path__", [*chips.__path__, str(tmp_path)])
    line = MonitorChip("invented", "uart", ("tx", "rx"), range(4, 13), 6, 8, 5.0)
    monkeypatch.setitem(MONITORS, "invented", line)


def with_the_chip(name):
    per_board = 7 if name == "esp32-14s" else 12
    return quick(name, monitor__chip="invented", monitor__wake=None, monitor__cells_per_board=per_board)


@pytest.mark.parametrize("name", ["example-96s4p", "esp32-14s"])
@pytest.mark.parametrize(
    ("event", "fault", "most_ms"),
    [
        ({"cell": 9, "cell_v": 4.4}, ("cell_overvoltage", 9), 100),
        ({"sensor": 5, "temperature_c": 70}, ("overtemperature", 5), 250),
        ({"fault": "chain_cut", "index": 2}, ("cells_lost", 2), 250),
    ],
)
def test_it_connects_the_pack_and_trips_in_time(name, event, fault, most_ms):
    found = run(2.6, at(0.5, press="start"), at(2.2, **event), on=with_the_chip(name))
    assert (states(found)[-2:], first(found)) == (["active", "emergency"], fault)
    assert reaction_ms(found, 2.2) <= most_ms


def test_it_goes_into_the_image():
    assert "bms/drivers/invented.mpy" in image.build(compile_board(with_the_chip("example-96s4p")))
