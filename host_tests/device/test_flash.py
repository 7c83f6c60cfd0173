"""`bmsctl flash`, `status` and `repl` through mpremote, against the emulator with a simulated pack."""

import io
import json

import pytest

from packwarden.board.loading import load_board
from packwarden.cli import main
from packwarden.device import flashing, ports, simulated
from packwarden.runtimes.rp2040 import Pico
from packwarden.sim.scenario import At, Scenario, Start
from packwarden.sim.simulation import Simulation
from pico_rig import Rig, Served, need_emulator

BOARD = "example-96s4p"


@pytest.fixture
def pack():
    need_emulator()
    with Simulation(
        load_board(BOARD), Scenario(duration_s=600, start=Start(soc_pct=63)), "rp2040"
    ) as simulation:
        yield simulation


@pytest.fixture
def renamed(tmp_path):
    """The same board under another name, which shows whether an update has arrived."""
    path = tmp_path / "renamed.toml"
    path.write_bytes(load_board(BOARD).path.read_bytes())
    return str(path)


def status(served, capsys):
    capsys.readouterr()
    assert main(["status", "--json", "--port", served.url]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_first_install_starts_and_keeps_another_projects_script(pack, capsys):
    pack.runtime.close()
    pack.runtime = Pico(pack.pcb, {"main.py": b"print('blink')"}, pack.history.read)
    with Served(pack.runtime) as served:
        assert main(["status", "--port", served.url]) == 1
        assert "not running" in capsys.readouterr().err
        assert main(["flash", "--board", BOARD, "--port", served.url]) == 0
        assert "the board is in idle" in capsys.readouterr().out
        assert served.mpremote("resume", "cat", "main.py.old") == "print('blink')"
    assert pack.runtime.resets == 1


def test_an_update_cut_off_half_way_leaves_the_old_firmware_and_the_next_keeps_saved_state(
    pack, renamed, capsys
):
    simulated.settle(pack)
    pack.add(At(t_s=pack.now_s, cell=7, cell_v=2.0, for_s=0.2))
    pack.run_until(pack.now_s + 0.5)
    cuts = []

    def pull_the_plug(server):
        if server.received_b > 9_000 and not cuts:
            cuts.append(pack.world.switches.coil_rows[-1][1])
            server.hang_up()
            pack.add(At(t_s=pack.now_s, fault="power_cycle"))

    with Served(pack.runtime, pull_the_plug) as served:
        assert main(["flash", "--board", renamed, "--port", served.url]) == 2
        assert "Run the command again" in capsys.readouterr().err
        assert cuts == [0]
        assert status(served, capsys)["board"] == BOARD

        assert main(["flash", "--board", renamed, "--port", served.url]) == 0
        found = status(served, capsys)
    assert (found["board"], found["state"]) == ("renamed", "emergency")
    assert [(fault["code"], fault["index"]) for fault in found["faults"]] == [("cell_undervoltage", 7)]
    assert pack.runtime.resets == 2  # the cut and the update: the watchdog never fired


@pytest.mark.parametrize("cut_ms", range(5, 130, 31))
def test_a_power_cut_during_the_move_is_finished_by_the_next_boot(cut_ms):
    files = {f"bms/old{number}.mpy": bytes(600) for number in range(20)}
    files |= {"update/bms/new.mpy": b"new", "update/config.json": b"new", "config.json": b"old"}
    files["update/main.py"] = b"import os"
    with Rig(flashing.FINISHER, files) as rig:
        rig.pcb.after(1000 * (30 + cut_ms), lambda: rig.pcb.set_power(False))
        rig.pcb.after(1000 * (40 + cut_ms), lambda: rig.pcb.set_power(True))
        rig.wait(29 + cut_ms)
        assert rig.pico.resets == 0  # the move is not over
        rig.wait(2000)
        assert rig.value("os.listdir('bms'), open('config.json').read()") == (["new.mpy"], "new")


def test_while_the_contactors_are_closed_flash_is_refused_and_looking_inside_is_harmless(
    pack, capsys, monkeypatch
):
    pack.add(At(t_s=0.5, press="start"))
    pack.run_until(2.6)
    changes = len(pack.world.switches.coil_rows)
    with Served(pack.runtime) as served:
        assert main(["flash", "--board", BOARD, "--port", served.url]) == 1
        assert "contactors are closed" in capsys.readouterr().err
        assert main(["flash", "--board", "esp32-14s", "--port", served.url]) == 2
        assert "another chip (rp2)" in capsys.readouterr().err
        found = status(served, capsys)
        assert (found["state"], found["relays"]) == ("active", [1, 4])
        assert found["soc_pct"] == pytest.approx(63, abs=1)
        monkeypatch.setattr("sys.stdin", io.StringIO("6 * 7\nstatus()\n"))
        assert main(["repl", "--port", served.url]) == 0
        assert capsys.readouterr().out.startswith(f"42\n{BOARD}: active")
    pack.run_until(pack.now_s + 0.2)
    assert len(pack.world.switches.coil_rows) == changes


class Port:
    def __init__(self, device, vid):
        self.device, self.vid = device, vid


@pytest.mark.parametrize(
    ("found", "message"),
    [
        ([Port("/dev/ttyS0", None)], "no board found"),
        ([Port("A", 0x2E8A), Port("B", 0x10C4)], "several boards: A, B"),
    ],
)
def test_it_never_guesses_a_port(found, message, monkeypatch, capsys):
    monkeypatch.setattr(ports, "comports", lambda: found)
    assert main(["status"]) == 2
    assert message in capsys.readouterr().err


def test_it_finds_the_only_board(monkeypatch):
    monkeypatch.setattr(ports, "comports", lambda: [Port("/dev/ttyS0", None), Port("/dev/ttyACM0", 0x2E8A)])
    assert ports.find(None) == "/dev/ttyACM0"


def test_a_port_that_is_not_there_is_bad_input(tmp_path, capsys):
    assert main(["flash", "--board", BOARD, "--port", str(tmp_path / "tty")]) == 2
    assert "cannot open it" in capsys.readouterr().err


def test_the_simulated_repl_takes_requests_from_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO('request("emergency")\nstatus()\n'))
    assert main(["repl", "--sim", BOARD]) == 0
    assert f"{BOARD}: emergency" in capsys.readouterr().out
    assert main(["status", "--sim", BOARD, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"] == "idle"
