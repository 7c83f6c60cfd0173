"""Builds the contents of a Pico's flash chip: MicroPython from a UF2 file, and a littlefs with our files."""

import json
import struct
import subprocess
from collections.abc import Mapping
from pathlib import Path

from packwarden.errors import BadInput
from packwarden.runtimes import installing

_FLASH_ADDRESS = 0x1000_0000
_FLASH_B = 2 << 20
_FILE_SYSTEM_B = 1408 << 10  # at the end of the flash, in the RPI_PICO build
_UF2_BLOCK = struct.Struct("<8I476sI")
_UF2_MAGIC = (0x0A32_4655, 0x9E5D_5157)
_RP2040_FAMILY = 0xE48B_FF56

# Runs on the unix port, which has the same littlefs as the board.
_MAKE_FILE_SYSTEM = f"""
import json, sys, vfs
blocks = bytearray(b"\\xff" * {_FILE_SYSTEM_B})
class Device:
    def readblocks(self, block, data, offset=0):
        at = block * 4096 + offset
        data[:] = memoryview(blocks)[at : at + len(data)]
    def writeblocks(self, block, data, offset=0):
        at = block * 4096 + offset
        blocks[at : at + len(data)] = data
    def ioctl(self, operation, block):
        if operation == 6:
            self.writeblocks(block, b"\\xff" * 4096)
        return len(blocks) // 4096 if operation == 4 else 4096 if operation == 5 else 0
vfs.VfsLfs2.mkfs(Device(), progsize=256)
fs = vfs.VfsLfs2(Device(), progsize=256, mtime=False)
for name, data in json.load(sys.stdin):
    if data is None:
        fs.mkdir(name)
    else:
        with fs.open(name, "wb") as file:
            file.write(bytes.fromhex(data))
sys.stdout.buffer.write(blocks)
"""


def build(uf2: Path, files: Mapping[str, bytes]) -> bytes:
    """With no files the file system is left blank, as on a new board."""
    flash = read_uf2(uf2)
    if files:
        folders = sorted({parent.as_posix() for name in files for parent in Path(name).parents} - {"."})
        entries = [(name, None) for name in folders] + [(name, data.hex()) for name, data in files.items()]
        command = [str(installing.unix_port()), "-X", "heapsize=32M", "-c", _MAKE_FILE_SYSTEM]
        made = subprocess.run(command, input=json.dumps(entries).encode(), stdout=subprocess.PIPE, check=True)
        flash[-_FILE_SYSTEM_B:] = made.stdout
    return bytes(flash)


def read_uf2(path: Path) -> bytearray:
    with path.open("rb") as file:
        data = file.read(installing.LARGEST_IMAGE_B + 1)
    if not data or len(data) % _UF2_BLOCK.size:
        raise BadInput(f"{path}: not a whole UF2 file")
    flash = bytearray(b"\xff" * _FLASH_B)
    for first, second, _, address, length, _, blocks, family, payload, _ in _UF2_BLOCK.iter_unpack(data):
        at = address - _FLASH_ADDRESS
        if (first, second) != _UF2_MAGIC or blocks * _UF2_BLOCK.size != len(data) or length > len(payload):
            raise BadInput(f"{path}: not a whole UF2 file")
        if family != _RP2040_FAMILY or not 0 <= at <= _FLASH_B - _FILE_SYSTEM_B - length:
            raise BadInput(
                f"{path}: not an image for the Raspberry Pi Pico; use MicroPython's RPI_PICO build"
            )
        flash[at : at + length] = payload[:length]
    return flash
