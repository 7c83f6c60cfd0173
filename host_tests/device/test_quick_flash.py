"""`flash` sends only what has changed, and the board keeps its board file."""

import hashlib
import json
import zlib

import pytest

from command_rig import bmsctl, refused
from packwarden.board.loading import load_board
from packwarden.device import flashing
from packwarden.prove.subject import Subject
from packwarden.sim.scenario import Scenario
from packwarden.sim.simulation import Simulation
from pico_rig import Rig, Served, need_emulator

BOARD = "example-96s4p"
IMAGE = {"main.py": b"main", "config.json": b"config", "bms/a.mpy": b"a", "bms/parts/b.mpy": b"b"}
PRESENT = {name: zlib.crc32(data) for name, data in IMAGE.items()} | {"bms": -1, "bms/parts": -1}


def test_a_changed_limit_sends_a_few_files_and_the_board_file_comes_back_byte_for_byte(tmp_path):
    need_emulator()
    board, changed = load_board(BOARD), tmp_path / "mine.toml"
    text = board.source.replace(b"cell_max_v = 4.2", "cell_max_v = 4.15  # 20 °C".encode())
    changed.write_bytes(b'name = "example-96s4p"\r\n' + text)
    damage = {"bms/pages.mpy": b"damaged", "bms/heap.old": b"stale", "notes.txt": b"the user's"}
    with (
        Simulation(board, Scenario(duration_s=600), "rp2040", damage) as pack,
        Served(pack.runtime) as served,
    ):
        status, out, err = bmsctl("flash", "--board", changed, "--port", served.url)
        # the board's module, config.json, board.toml, main.py and the damaged module
        assert (status, "sending 5 of them" in out) == (0, True), out + err
        assert bmsctl("readback", "--port", served.url, "--out", tmp_path / "back.toml").status == 0
        line = "import os; report('status', 'config'); print(os.listdir(), os.listdir('bms'))"
        report, names = served.mpremote("resume", "exec", line).splitlines()
    assert (tmp_path / "back.toml").read_bytes() == changed.read_bytes()
    assert json.loads(report)["limits"]["cell_max_mv"] == 4150
    assert json.loads(report)["board_sha256"] == hashlib.sha256(changed.read_bytes()).hexdigest()
    assert ("notes.txt" in names, "heap.old" in names, "update" in names) == (True, False, False)


def test_status_gives_the_hash_that_the_proof_carries():
    in_the_proof = Subject(load_board("leadacid-12v")).sha256
    assert json.loads(bmsctl("status", "--sim", "leadacid-12v", "--json").out)["board_sha256"] == in_the_proof
    assert in_the_proof in bmsctl("status", "--sim", "leadacid-12v").out


def test_readback_never_overwrites_a_file(tmp_path):
    (tmp_path / "mine.toml").write_text("an evening's work")
    assert "exists already" in refused(
        "readback", "--port", tmp_path / "tty", "--out", tmp_path / "mine.toml"
    )


def test_an_equal_board_is_sent_nothing():
    assert flashing.changes(PRESENT, IMAGE) == flashing.Changes({}, [], [], whole=False)


def test_a_new_folder_is_made_and_one_that_is_no_longer_used_goes_whole():
    present = PRESENT | {"bms/old": -1, "bms/old/c.mpy": 3, "bms/a.py": 4}
    found = flashing.changes(present, IMAGE | {"bms/new/d.mpy": b"d"})
    assert list(found.files) == ["bms/new/d.mpy", "main.py"]
    assert (found.stale, found.new_folders) == (["bms/a.py", "bms/old"], ["bms/new"])


@pytest.mark.parametrize("cut_ms", [45, 75])
def test_a_power_cut_while_single_files_move_is_finished_by_the_next_boot(cut_ms):
    files = {f"bms/{kind}{number}.mpy": b"old" for number in range(6) for kind in ("kept", "stale")}
    files |= {f"update/bms+kept{number}.mpy": b"new" for number in range(1, 6)}
    files["update/stale"] = "\n".join(name for name in files if "stale" in name).encode()
    with Rig(flashing.FINISHER, files | {"update/main.py": b"import os"}) as rig:
        rig.pcb.after(1000 * cut_ms, lambda: rig.pcb.set_power(False))
        rig.pcb.after(1000 * (10 + cut_ms), lambda: rig.pcb.set_power(True))
        rig.wait(cut_ms - 1)
        assert rig.pico.resets == 0  # the move is not over
        rig.wait(1200)
        assert rig.value("[open('bms/' + name).read() for name in os.listdir('bms')]") == ["old"] + 5 * [
            "new"
        ]
