"""Installs an image so that a cut at any moment leaves the old firmware or the new one, never a mixture.

The files that differ from the board's are copied to a staging folder and checked. One rename then makes a short script
the board's `main.py`. That script moves the files into place, and if it is cut off, it runs again at the next boot.
"""

import zlib
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

_STAGING = "update.part"
_CHUNK_B = 3072
_PACKAGE = "bms"

# The staging folder holds either a whole new `bms`, or single files with "+" for "/" and a list of those to remove.
_TOOLS = """
import os
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
def finish():
    waiting = os.listdir("update")
    if "bms" in waiting and "bms" in os.listdir():
        remove("bms")
    if "stale" in waiting:
        with open("update/stale") as file:
            for path in file.read().split("\\n"):
                folder, name = path.rsplit("/", 1)
                if name in os.listdir(folder):
                    remove(path)
        os.remove("update/stale")
        waiting.remove("stale")
    for name in sorted(waiting, key=lambda name: name == "main.py"):
        os.rename("update/" + name, name.replace("+", "/"))
    os.rmdir("update")
"""
FINISHER = _TOOLS + "finish()\nimport machine\nmachine.reset()\n"

_PREPARE = f"""
from binascii import a2b_base64 as decode, crc32
buffer = memoryview(bytearray(4096))
def checksum(path):
    crc = 0
    with open(path, "rb") as file:
        while length := file.readinto(buffer):
            crc = crc32(buffer[:length], crc)
    return crc
def survey(folder, wanted=None):
    for entry in os.ilistdir(folder):
        path = folder + entry[0]
        if wanted is None or path in wanted:
            if entry[1] == 0x4000:
                print(-1, path)
                survey(path + "/")
            else:
                print(checksum(path), path)
if "{_STAGING}" in os.listdir():
    remove("{_STAGING}")
def commit():
    os.rename("finish.py", "main.py")
    finish()
if "update" in os.listdir():
    commit() if "finish.py" in os.listdir() else finish()
"""
# The scripts of another project are set aside, not lost.
_COMMIT = f"""
if "bms" not in os.listdir():
    for name in ("boot.py", "main.py", "config.json", "board.toml"):
        if name in os.listdir():
            os.rename(name, name + ".old")
os.rename("{_STAGING}", "update")
commit()
"""
_FOLDER = -1  # in place of a checksum


@dataclass(frozen=True)
class Changes:
    """What makes a board's files equal to an image."""

    files: dict[str, bytes]  # to send
    stale: list[str]  # files and folders to remove
    new_folders: list[str]
    whole: bool  # the board has no firmware yet

    @property
    def size_b(self) -> int:
        return sum(map(len, self.files.values()))


def install(board: SerialTransport, files: Mapping[str, bytes], progress: Callable[[int], object]) -> None:
    """`board` is in the raw REPL after a soft reset. `progress` is given the size of each file copied."""
    apply(board, compare(board, files), progress)


def compare(board: SerialTransport, files: Mapping[str, bytes]) -> Changes:
    """Finish any update that was cut off. Then the board reads its own files, so a damaged one is sent again."""
    _run_slowly(board, _TOOLS + _PREPARE)
    tops = sorted({PurePosixPath(name).parts[0] for name in files})
    lines = _run_slowly(board, f"survey('', {tops!r})").splitlines()
    return changes({path: int(crc) for crc, path in (line.split(" ", 1) for line in lines)}, files)


def changes(present: Mapping[str, int], files: Mapping[str, bytes]) -> Changes:
    """`present` has the CRC of each of the board's files."""
    folders = {parent.as_posix() for name in files for parent in PurePosixPath(name).parents} - {"."}
    if present.get(_PACKAGE) != _FOLDER:
        return Changes(dict(files), [], sorted(folders), whole=True)
    differing = {name: data for name, data in files.items() if present.get(name) != zlib.crc32(data)}
    unwanted = present.keys() - files.keys() - folders
    stale = sorted(path for path in unwanted if PurePosixPath(path).parent.as_posix() in folders)
    if differing or stale:
        differing["main.py"] = files["main.py"]  # the finishing script takes its place for a moment
    return Changes(differing, stale, sorted(folders - present.keys()), whole=False)


def apply(board: SerialTransport, wanted: Changes, progress: Callable[[int], object]) -> None:
    """Call it after `compare`."""
    if not wanted.files:
        return
    board.fs_mkdir(_STAGING)
    for folder in wanted.new_folders:
        board.fs_mkdir(f"{_STAGING}/{folder}" if wanted.whole else folder)
    for name, data in wanted.files.items():
        _copy(board, f"{_STAGING}/{name if wanted.whole else name.replace('/', '+')}", data)
        progress(len(data))
    if wanted.stale:
        _copy(board, f"{_STAGING}/stale", "\n".join(wanted.stale).encode())
    _copy(board, "finish.py", FINISHER.encode())
    _run_slowly(board, _COMMIT)


def _copy(board: SerialTransport, name: str, data: bytes) -> None:
    """One exchange for a small file, where mpremote's own copy and hash would take seven."""
    steps = [
        f"file.write(decode({b64encode(data[at : at + _CHUNK_B])!r}))" for at in range(0, len(data), _CHUNK_B)
    ]
    steps = steps or [""]
    steps[0] = f"file = open({name!r}, 'wb')\n{steps[0]}"
    steps[-1] += f"\nfile.close()\nprint(checksum({name!r}))"
    answers = [board.exec(step) for step in steps]
    if answers[-1].strip() != b"%d" % zlib.crc32(data):
        raise TransportError(f"{name} arrived damaged")


def _run_slowly(board: SerialTransport, code: str) -> str:
    """Every file removed or renamed may erase a block, which can take 400 ms."""
    printed, error = board.exec_raw(code, timeout=120)
    if error:
        raise TransportError(error.decode().strip().splitlines()[-1])
    return printed.decode()
