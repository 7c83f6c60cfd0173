"""Linked modules must do what the separate ones do. The emulator's tests run them too."""

import __future__

import shutil
import sys

import pytest

from pack_rig import at, board, simulate
from packwarden import shipped
from packwarden.board import image
from packwarden.board.compiler import compile_board
from packwarden.board.linker import Linker
from packwarden.board.source import Source
from packwarden.errors import BadInput
from packwarden.runtimes.loader import Loader
from packwarden.sim.report import report

MODULES = {
    "units": "FIRST, SECOND = range(1, 3)\nLOW = -5\nHALF = LOW / 2\nNAMES = ('a', 'b')\ndef min(x): return 'own'",
    "one": """from toy import units
from toy.units import LOW as LEAST
_STEP = 3
class Chip:
    def _step(self): return _STEP
    def _named(self): return 0
    def _outside(self): return 0
    def read(self): return LEAST**2 + self._step() + units.SECOND + getattr(self, "_named")()  # ü
def read(names): return units.NAMES + names, min(4, 5)""",
    "two": """from math import sqrt
from toy.one import Chip as Base
_STEP = 100
class Chip(Base):
    def read(self): return Base.read(self) + _STEP + sqrt(4) + self._step() - 3""",
    "hidden": "SIZE = 1\ndef size(SIZE=7): return SIZE\ndef own(): return SIZE",
    "counter": "n = 0\ndef count():\n    global n\n    n += 1",
    "setting": "LEVEL = 1\ndef level(): return LEVEL",
    "formats": "from toy.units import HALF\nTEXT = f'{HALF}'",
    "root": """from toy import counter, formats, hidden, one, setting, two, units
counter.count()
setting.LEVEL = 2
FOUND = [one.Chip().read(), two.Chip().read(), one.read(('c',)), units.min(0), hidden.size(), hidden.own()]
FOUND[0] += one.Chip()._outside()
FOUND += [counter.n, setting.level(), formats.TEXT]""",
}
EXPECTED = [30, 132, (("a", "b", "c"), 4), "own", 7, 1, 1, 2, "-2.5"]


@pytest.mark.parametrize("link", [False, True])
def test_clashing_hidden_and_changing_names_keep_their_meaning(link, tmp_path, monkeypatch):
    texts = {f"toy.{name}": text.encode() for name, text in MODULES.items()}
    if link:
        linker = Linker(
            {name: Source(text) for name, text in texts.items()}, {"toy.all": "toy.root"}, ["toy.root"]
        )
        assert set(linker.home) == {"toy.units", "toy.one", "toy.two"}
        texts = linker.texts()
    (tmp_path / "toy").mkdir()
    for name, text in texts.items():
        (tmp_path / f"{name.replace('.', '/')}.py").write_bytes(text)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        assert __import__("toy.root").root.FOUND == EXPECTED
        toy = __import__("toy.two") and __import__("toy.units")
        assert (toy.two.Chip().read(), toy.units.LOW) == (132, -5)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]


@pytest.mark.parametrize("name", ["esp32-14s", "diy-4s", "hyperloop-192s-esp32"])
def test_a_board_that_has_no_emulator_runs_the_same_when_linked(name, monkeypatch):
    def outcome():
        events = at(0.5, request="run"), at(2.5, cell=2, cell_v=4.6)
        with simulate(3, *events, on=board(name)) as simulation:
            return report(simulation.run()), simulation.ask("report('status', 'cells'); status()")

    def find(loader, module):
        stem = module.replace(".", "/")
        text = texts.get(f"{stem}.py") or texts.get(f"{stem}/__init__.py", b"")
        # Viper's types are only names in annotations, and its `const` needs no import.
        return compile(b"const = lambda n: n\n" + text, module, "exec", __future__.annotations.compiler_flag)

    separate, texts = outcome(), image.linked(compile_board(board(name)))
    monkeypatch.setattr(Loader, "_find", find)
    assert separate[0]["faults"]
    assert outcome() == separate


def test_a_fault_in_a_joined_module_is_named_by_its_own_file_and_line(tmp_path, monkeypatch):
    copy = shutil.copytree(shipped.FIRMWARE, tmp_path / "firmware")
    monkeypatch.setattr(image, "FIRMWARE", copy)
    file = copy / "bms" / "cells.py"
    line = file.read_text().splitlines().index("    low = 0xFFFF") + 1
    file.write_text(file.read_text().replace("    low = 0xFFFF", "    low = 0.5 + count"))
    with pytest.raises(BadInput, match=rf"(?s)cells\.py does not compile.*line {line}"):
        image.build(compile_board(board("diy-4s")))


def test_all_that_a_board_keeps_loaded_can_be_joined():
    paths = sorted((shipped.FIRMWARE / "bms").rglob("*.py"))
    apart = {path.stem for path in paths if not Source(path.read_bytes()).can_join}
    assert apart <= {"console", "stored", "pages", "snapshot"}
