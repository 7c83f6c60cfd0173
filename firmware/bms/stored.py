"""Files that are whole or refused: a line with version and CRC-32, a line of JSON, then optional raw bytes."""

import json
import os
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035

VERSION = 1
_AT_ONCE = 32  # items of a list

# On an RP2040 a control step can run in the middle of a flash read, and the file system serves one user at a
# time. So the step leaves all files alone while this is set.
in_use = False


class Damaged(Exception):
    pass


def json_line(document: dict) -> "Iterator[str]":
    """In pieces, because a heap in use may have no room for the whole line."""
    between = "{"
    for key in document:
        yield "%s%s: " % (between, json.dumps(key))
        value = document[key]
        if isinstance(value, list) and len(value) > _AT_ONCE:
            for at in range(0, len(value), _AT_ONCE):
                yield (", " if at else "[") + json.dumps(value[at : at + _AT_ONCE])[1:-1]
            yield "]"
        else:
            yield json.dumps(value)
        between = ", "
    yield "}\n" if document else "{}\n"


def _pieces(document: dict, raw: tuple) -> tuple:
    pieces, crc = tuple(piece.encode() for piece in json_line(document)) + raw, 0
    for piece in pieces:
        crc = crc32(piece, crc)
    return (("packwarden %d %08x\n" % (VERSION, crc)).encode(),) + pieces


def encode(document: dict) -> bytes:
    return b"".join(_pieces(document, ()))


def decode(data: bytes) -> tuple:
    """The document and the raw bytes after it."""
    start = data.find(b"\n") + 1
    _check(data[:start], crc32(memoryview(data)[start:]))
    end = data.find(b"\n", start) + 1
    return json.loads(data[start:end]), data[end:]


def _check(first_line: bytes, crc: int) -> None:
    header = first_line.split()
    if len(header) != 3 or header[0] != b"packwarden":
        raise Damaged("it has no header")
    if header[1] != str(VERSION).encode():
        raise Damaged("its format is not version %d" % VERSION)
    if header[2] != ("%08x" % crc).encode():
        raise Damaged("its checksum is wrong")


def use(job: "Callable", *arguments: object) -> "Any":
    """Do a job that reads files. Keep it short: saving waits for it."""
    global in_use
    try:
        in_use = True
        return job(*arguments)
    finally:
        in_use = False


def piece(name: str, at: int, size: int) -> bytes:
    """That many bytes of a file, or fewer at its end."""
    return use(_piece, name, at, size)


def _piece(name: str, at: int, size: int) -> bytes:
    with open(name, "rb") as file:
        file.seek(at)
        return file.read(size)


def _checked(name: str) -> tuple:
    with open(name, "rb") as file:
        first_line, body = file.readline(64), file.readline()
        raw_at, crc = file.tell(), crc32(body)
        while raw := file.read(256):
            crc = crc32(raw, crc)
    _check(first_line, crc)
    return json.loads(body), raw_at


def contents(name: str) -> bytes:
    with open(name, "rb") as file:
        return file.read()


def checksum(name: str) -> "int | None":
    """The CRC-32 of any file, or None if there is no such file."""
    data = _if_there(contents, name)
    return None if data is None else crc32(data)


def read(name: str) -> "tuple | None":
    """What `decode` gives, or None if there is no such file."""
    data = _if_there(contents, name)
    return None if data is None else decode(data)


def read_head(name: str) -> "tuple | None":
    """As `read`, but with the place at which the raw bytes begin. A heap in use has no room for all of them."""
    return _if_there(_checked, name)


def _if_there(job: "Callable", name: str) -> "Any":
    try:
        return use(job, name)
    except OSError as error:
        if error.args[0] == 2:  # ENOENT
            return None
        raise Damaged("it cannot be read: %r" % error)


def write(name: str, document: dict, raw: tuple = ()) -> None:
    """Replace a file. The rename is atomic on littlefs, so a power cut leaves the old one or the new one."""
    with open(name + ".new", "wb") as file:
        for piece in _pieces(document, raw):
            file.write(piece)
    os.rename(name + ".new", name)
