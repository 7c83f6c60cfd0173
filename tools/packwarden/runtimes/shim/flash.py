"""Stands in for `open` and `os`. Like littlefs, it keeps a file's old content until the new one is closed."""

from io import BytesIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

mcu: "Any" = None
files: "dict[str, bytes]" = {}  # the runtime gives each boot the same one

_ERASE_US, _COMMIT_US, _BLOCK = 45_000, 1_000, 4096


class _NewFile:
    def __init__(self, name: str) -> None:
        self.name, self.data = name, b""

    def write(self, data: "Any") -> int:
        self.data += bytes(data)
        return len(data)

    def __enter__(self) -> "_NewFile":
        return self

    def __exit__(self, *error: object) -> None:
        mcu.stall(_ERASE_US * (1 + len(self.data) // _BLOCK))
        files[self.name] = self.data


def open(name: str, mode: str = "r") -> "_NewFile | BytesIO":
    if "w" in mode:
        return _NewFile(name)
    if name not in files:
        raise OSError(2)
    return BytesIO(files[name])


def rename(old: str, new: str) -> None:
    mcu.stall(_COMMIT_US)
    files[new] = files.pop(old)


class _Uname:
    def __init__(self) -> None:
        self.machine = mcu.facts["description"]


uname = _Uname


def listdir() -> "list[str]":
    return sorted(files)
