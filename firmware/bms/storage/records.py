"""Reads the black box back. Loaded only when someone asks."""

from array import array
from binascii import b2a_base64

from bms import stored
from bms.reasons import explain
from bms.storage.blackbox import KEPT, file_name, read


def headers() -> list:
    found = []
    for slot in range(KEPT):
        try:
            found.append((stored.read_head(file_name(slot)) or ())[0])
        except (stored.Damaged, IndexError):
            continue
    return sorted(found, key=lambda header: header["number"])


def title(header: dict) -> str:
    fault = header["fault"]
    reason = explain(fault["code"], fault["index"], fault["value"], header["detail"])
    return "%(number)d: boot %(boot)d, %(uptime_s).1f s, in %(state)s: " % header + reason


def words(number: int, at: int, count: int) -> "array":
    """16-bit words of a record, from that byte on."""
    return array("H", stored.piece(file_name(number), at, 2 * count))


def print_samples(header: dict, start: int) -> None:
    hz, before = header["samples"]["hz"], header["samples"]["before"]
    zero, amps, link_zero, volts = header["samples"]["scale"]
    print("every 10 ms; `bmsctl blackbox` gives each sample")
    stride = max(hz // 100, 1)
    at = before % stride
    while pair := words(header["number"], start + 4 * at, 2):
        current_a, link_v = (pair[0] - zero) * amps, (pair[1] - link_zero) * volts
        print("%6.0f ms %8.1f A %7.1f V" % ((at - before) * 1000 / hz, current_a, link_v))
        at += stride


def export(number: int) -> None:
    """Print a record's file as lines of base 64."""
    if read(number):
        at = 0
        while data := stored.piece(file_name(number), at, 240):
            print(b2a_base64(data).decode(), end="")
            at += len(data)
