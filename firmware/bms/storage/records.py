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
            found.append((stored.read(file_name(slot)) or ())[0])
        except (stored.Damaged, IndexError):
            continue
    return sorted(found, key=lambda header: header["number"])


def title(header: dict) -> str:
    fault = header["fault"]
    reason = explain(fault["code"], fault["index"], fault["value"], header["detail"])
    return "%(number)d: boot %(boot)d, %(uptime_s).1f s, in %(state)s: " % header + reason


def print_samples(header: dict, counts: "array") -> None:
    hz, before = header["samples"]["hz"], header["samples"]["before"]
    zero, amps, link_zero, volts = header["samples"]["scale"]
    print("every 10 ms; `bmsctl blackbox` gives each sample")
    stride = max(hz // 100, 1)
    for at in range(before % stride, len(counts) // 2, stride):
        current_a, link_v = (counts[2 * at] - zero) * amps, (counts[2 * at + 1] - link_zero) * volts
        print("%6.0f ms %8.1f A %7.1f V" % ((at - before) * 1000 / hz, current_a, link_v))


def export(number: int) -> None:
    """Print a record's file as lines of base 64."""
    if read(number):
        data = stored.use(stored.contents, file_name(number))
        for at in range(0, len(data), 240):
            print(b2a_base64(data[at : at + 240]).decode(), end="")
