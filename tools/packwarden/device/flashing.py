"""Installs an image so that a cut at any moment leaves the old firmware or the new one, never a mixture.

The files are copied to a staging folder and checked. One rename then makes a short script the board's
`main.py`. That script moves the files into place, and if it is cut off, it runs again at the next boot.
"""

import zlib
from base64 import b64encode
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

_STAGING = "update.part"
_CHUNK_B = 3072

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
    for name in sorted(waiting, key=lambda name: name == "main.py"):
        os.rename("update/" + name, name)
    os.rmdir("update")
"""
FINISHER = _TOOLS + "finish()\nimport machine\nmachine.reset()\n"

_PREPARE = f"""
from binascii import a2b_base64 as decode, crc32
def checksum(path):
    with open(path, "rb") as file:
        return crc32(file.read())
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
    for name in ("boot.py", "main.py", "config.json"):
        if name in os.listdir():
            os.rename(name, name + ".old")
os.rename("{_STAGING}", "update")
commit()
"""


def install(board: SerialTransport, files: Mapping[str, bytes], progress: Callable[[int], object]) -> None:
    """`board` is in the raw REPL after a soft reset. `progress` is given the size of each file copied."""
    _run_slowly(board, _TOOLS + _PREPARE)
    staged = {f"{_STAGING}/{name}": data for name, data in files.items()}
    for folder in sorted({str(parent) for name in staged for parent in PurePosixPath(name).parents} - {"."}):
        board.fs_mkdir(folder)
    for name, data in staged.items():
        _copy(board, name, data)
        progress(len(data))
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


def _run_slowly(board: SerialTransport, code: str) -> None:
    """Every file removed or renamed may erase a block, which can take 400 ms."""
    _, error = board.exec_raw(code, timeout=120)
    if error:
        raise TransportError(error.decode().strip().splitlines()[-1])
