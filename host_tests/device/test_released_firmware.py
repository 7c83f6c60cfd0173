"""Today's `bmsctl` with release 0.1.0's firmware and saved files, on the emulator. See released/make_flash.py."""

import json
import zipfile
from pathlib import Path

import pytest

from command_rig import bmsctl
from packwarden.board.loading import load_board
from packwarden.runtimes.rp2040 import Pico
from packwarden.sim.scenario import Scenario, Start
from packwarden.sim.simulation import Simulation
from pico_rig import Served, need_emulator

RELEASED = Path(__file__).parent / "released"
BOARD = "example-96s4p"


def look(port):
    """What a user can ask for, in the shape of report.json."""
    found = json.loads(bmsctl("status", "--json", "--port", port).out)
    record = json.loads(bmsctl("blackbox", 1, "--json", "--port", port).out)
    return found, {key: value[::50] if type(value) is list else value for key, value in record.items()}


def test_bmsctl_talks_to_the_release_and_an_update_keeps_latch_calibration_gauge_and_black_box():
    need_emulator()
    said = json.loads((RELEASED / "report.json").read_text())
    with zipfile.ZipFile(RELEASED / "flash.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    pack = Simulation(load_board(BOARD), Scenario(duration_s=600, start=Start(soc_pct=63)))
    pack.runtime = Pico(pack.pcb, files, pack.history.read, hold_boot=True)
    pack.run_until(0.6)
    with pack, Served(pack.runtime) as served:
        before = look(served.url)
        status, _, complaint = bmsctl("readback", "--port", served.url)
        assert (status, "keeps no board file" in complaint) == (1, True)
        status, _, complaint = bmsctl("health", "--port", served.url)
        assert (status, "has no such figures: its firmware is from before" in complaint) == (1, True)
        assert bmsctl("flash", "--board", BOARD, "--port", served.url).status == 0
        after = look(served.url)
        for _ in range(50):  # until the board has been round its cells once
            if cells := json.loads(bmsctl("health", "--json", "--port", served.url).out)["cells"]:
                break
        config = json.loads(served.mpremote("resume", "exec", "report('config')"))
    assert ("board_sha256" in before[0], after[0]["board_sha256"]) == (False, pack.board.sha256)
    assert before[0].keys() <= after[0].keys()
    for status, record in (before, after):
        assert (status["state"], status["faults"]) == ("emergency", said["faults"])
        assert record | {"reason": ""} == said["record"] | {"reason": ""}
        # From the voltage alone the gauge would be less sure, and would not have counted the charge taken.
        assert status["soc_pct"] == pytest.approx(said["soc_pct"], abs=0.05)
        assert status["uncertainty_pct"] == pytest.approx(said["uncertainty_pct"], abs=0.1)
    assert [cell["soc_pct"] for cell in cells] == pytest.approx([said["soc_pct"]] * 96, abs=1)
    assert config["calibration"] == pytest.approx(said["calibration"])
    assert config["counters"]["starts"] == said["counters"]["starts"] == 1
