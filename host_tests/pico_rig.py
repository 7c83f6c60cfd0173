"""An emulated Pico on a bare `Pcb`, for tests that type at its REPL and watch its pins."""

import ast
import subprocess
import sys
import threading

import pytest

from packwarden.board import image
from packwarden.plant.pcb import Pcb
from packwarden.runtimes import installing
from packwarden.runtimes.rp2040 import Pico
from packwarden.runtimes.serving import Server
from packwarden.shipped import FIRMWARE


def need_unix_port():
    try:
        installing.unix_port(install=False)
    except installing.Missing as missing:
        pytest.skip(str(missing))


def need_emulator():
    need_unix_port()
    try:
        installing.emulator(install=False)
        installing.image(install=False)
    except installing.Missing as missing:
        pytest.skip(str(missing))


def compiled(*modules):
    names = {path.relative_to(FIRMWARE): path for path in image.sources(modules)}
    return {
        str(name.with_suffix(".mpy")): image.compile_source(path.read_bytes(), str(name), "armv6m")
        for name, path in names.items()
    }


class Rig:
    def __init__(self, main="", files=None, pcb=None, **options):
        need_emulator()
        self.pcb = pcb or Pcb()
        self.pico = Pico(self.pcb, {"main.py": main.encode(), **(files or {})}, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pico.close()

    def wait(self, ms):
        self.pico.run_until(self.pcb.now_us + int(1000 * ms))

    def run(self, line):
        """Type a line, and give all that was printed until it ended."""
        self.pico.type_line(line)
        for _ in range(10_000):
            self.wait(1)
            if self.pico.terminal.idle:
                output = self.pico.take_output()
                assert "Traceback" not in output, output
                return output
        raise AssertionError(f"{line} did not end: {self.pico.take_output()}")

    def value(self, expression):
        return ast.literal_eval(self.run(expression).splitlines()[-1])


class Served:
    """Serves a Pico on a local port from a thread. `watch` is called between slices; it may touch the board."""

    def __init__(self, pico, watch=lambda server: None):
        self.server = Server(pico)
        self.url = self.server.url
        self.done = False
        self.thread = threading.Thread(
            target=self.server.run, args=(lambda: watch(self.server) or self.done, 3)
        )

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.done = True
        self.thread.join()
        self.server.close()

    def mpremote(self, *words):
        command = [sys.executable, "-m", "mpremote", "connect", self.url, *words]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
