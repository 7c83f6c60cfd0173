"""Compiles the firmware for one board: the files that go on its flash."""

import ast
import json
import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import mpy_cross

from bms import stored
from packwarden.errors import BadInput
from packwarden.ports import MCUS
from packwarden.shipped import FIRMWARE

ARCHITECTURES = {name: mcu.architecture for name, mcu in MCUS.items()}
SCRIPTS = ("boot.py", "main.py")  # MicroPython runs these two only from source
CONFIG_FILE = "config.json"
BOARD_FILE = "board.toml"  # for `bmsctl readback`; the firmware never reads it
WORDS_FILE = "bms/words.txt"  # see boot.py
_ON_DEMAND = ("pages", "snapshot", "reasons", "messages")  # their words would outstay them


def build(config: dict[str, Any], board_file: bytes = b"") -> dict[str, bytes]:
    files = {name: (FIRMWARE / name).read_bytes() for name in SCRIPTS}
    files[CONFIG_FILE] = stored.encode(config)
    if board_file:
        files[BOARD_FILE] = board_file
    named = [name if name.startswith("bms.") else f"bms.{name}" for name in config["modules"]]
    paths = sources(named, config["mcu"])
    files[WORDS_FILE] = "\n".join(_shared_words(config, paths)).encode()
    for path in paths:
        name = path.relative_to(FIRMWARE)
        compiled = compile_source(path.read_bytes(), name.as_posix(), ARCHITECTURES[config["mcu"]])
        files[name.with_suffix(".mpy").as_posix()] = compiled
    return files


def sources(modules: Iterable[str], mcu: str = "rp2040") -> list[Path]:
    """The files of these modules and the port, and of all that they and the scripts import from the firmware."""
    waiting = [
        *modules,
        f"bms.ports.{mcu}",
        *(name for script in SCRIPTS for name in _imports(FIRMWARE / script)),
    ]
    found: set[Path] = set()
    while waiting:
        name = waiting.pop()
        stem = FIRMWARE.joinpath(*name.split("."))
        path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
        if name.split(".")[0] == "bms" and path.is_file() and path not in found:
            found.add(path)
            waiting += [name.rpartition(".")[0], *_imports(path)]
    return sorted(found)


@lru_cache(maxsize=1024)
def compile_source(source: bytes, name: str, architecture: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        text, compiled = Path(folder) / "module.py", Path(folder) / "module.mpy"
        text.write_bytes(source)
        # -O3 leaves out the line numbers, which would take 4 kB of heap; the folders' names would take 2 kB.
        arguments = [f"-march={architecture}", "-O3", "-s", Path(name).stem, "-o", str(compiled), str(text)]
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        complaint = process.communicate()[0].replace(str(text), name)
        if process.returncode:
            raise BadInput(f"{FIRMWARE / name} does not compile for {architecture}:\n{complaint.strip()}")
        return compiled.read_bytes()


def _shared_words(config: dict[str, Any], paths: list[Path]) -> list[str]:
    """The strings of one word in the configuration and in the code."""
    found = set(re.findall(r'"(\w+)"', json.dumps(config))) - {config.get("board_sha256")}
    for path in paths:
        if path.stem not in _ON_DEMAND:
            nodes = _nodes(path.read_bytes())
            found |= {node.value for node in nodes if isinstance(node, ast.Constant) and _is_word(node.value)}
    return sorted(found)


def _is_word(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[a-z][a-z0-9_]*", value))


@lru_cache(maxsize=256)
def _nodes(source: bytes) -> list[ast.AST]:
    return list(ast.walk(ast.parse(source)))


def _imports(path: Path) -> Iterator[str]:
    for node in _nodes(path.read_bytes()):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
