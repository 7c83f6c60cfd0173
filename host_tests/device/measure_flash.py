"""Times a full flash of an emulated Pico, and then one with a changed limit: python measure_flash.py [BOARD]

Each is the real command in a process of its own. The emulated time is what the Pico's own clock would show.
"""

import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import tomlkit

from packwarden.board.loading import load_board
from packwarden.runtimes.rp2040 import Pico
from packwarden.runtimes.serving import Server
from packwarden.sim.scenario import Scenario
from packwarden.sim.simulation import Simulation


def flash(server, board):
    """The seconds until the files are in place, and until the board has restarted: on both clocks."""

    def clocks():
        return time.monotonic(), server.pico.pcb.now_us / 1e6

    began, times = clocks(), []
    command = [sys.executable, "-m", "packwarden", "flash", "--board", board, "--port", server.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="")
            if line.startswith(("the files are in place", "installed on")):
                times += [now - then for now, then in zip(clocks(), began, strict=True)]
    assert process.returncode == 0
    return times


board = load_board(sys.argv[1] if len(sys.argv) > 1 else "hyperloop-192s")
pack = Simulation(board, Scenario(duration_s=600))
pack.runtime = Pico(pack.pcb, {})
server, done = Server(pack.runtime), threading.Event()
thread = threading.Thread(target=server.run, args=(done.is_set,))
thread.start()
try:
    with tempfile.TemporaryDirectory() as folder:
        changed, document = Path(folder) / board.path.name, tomlkit.parse(board.source)
        document["limits"]["cell_max_v"] -= 0.01
        changed.write_text(tomlkit.dumps(document), encoding="utf-8")
        full, quick = flash(server, board.path), flash(server, changed)
    names = ("in place", "in place, emulated", "running", "running, emulated")
    for name, full_s, quick_s in zip(names, full, quick, strict=True):
        print(f"{name:<20} full {full_s:5.1f} s, one limit {quick_s:4.1f} s: {quick_s / full_s:.0%}")
finally:
    done.set()
    thread.join()
    pack.runtime.close()
