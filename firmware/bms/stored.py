"""Files that are whole or refused: a line with version and CRC-32, a line of JSON, then optional raw bytes."""

import json
import os
from binascii import crc32

VERSION = 1


class Damaged(Exception):
    pass


def _pieces(document: dict, raw: tuple) -> tuple:
    body = json.dumps(document).encode() + b"\n"
    crc = crc32(body)
    for piece in raw:
        crc = crc32(piece, crc)
    return (("packwarden %d %08x\n" % (VERSION, crc)).encode(), body) + raw


def encode(document: dict) -> bytes:
    return b"".join(_pieces(document, ()))


def decode(data: bytes) -> tuple:
    """The document and the raw bytes after it."""
    start = data.find(b"\n") + 1
    header = data[:start].split()
    if len(header) != 3 or header[0] != b"packwarden":
        raise Damaged("it has no header")
    if header[1] != str(VERSION).encode():
        raise Damaged("its format is not version %d" % VERSION)
    if header[2] != ("%08x" % crc32(memoryview(data)[start:])).encode():
        raise Damaged("its checksum is wrong")
    end = data.find(b"\n", start) + 1
    return json.loads(data[start:end]), data[end:]


def read(name: str) -> "tuple | None":
    """What `decode` gives, or None if there is no such file."""
    try:
        with open(name, "rb") as file:
            data = file.read()
    except OSError as error:
        if error.args[0] == 2:  # ENOENT
            return None
        raise Damaged("it cannot be read: %r" % error)
    return decode(data)


def write(name: str, document: dict, raw: tuple = ()) -> None:
    """Replace a file. The rename is atomic on littlefs, so a power cut leaves the old one or the new one."""
    with open(name + ".new", "wb") as file:
        for piece in _pieces(document, raw):
            file.write(piece)
    os.rename(name + ".new", name)
