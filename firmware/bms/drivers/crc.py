"""Table-driven checksums for the wire protocols."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as ptr8
    from typing import Any as ptr16


def reflected_table(polynomial: int) -> "array":
    table = array("H", bytes(512))
    _fill_reflected(table, polynomial)
    return table


@micropython.viper
def _fill_reflected(table: ptr16, polynomial: int):  # type: ignore[no-untyped-def]  # noqa: ANN202
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = crc >> 1 ^ polynomial if crc & 1 else crc >> 1
        table[byte] = crc


@micropython.viper
def reflected16(table: ptr16, data: ptr8, length: int, crc: int) -> int:
    """A 16-bit CRC that takes each byte's lowest bit first, starting from `crc`."""
    for at in range(length):
        crc = crc >> 8 ^ table[(crc ^ data[at]) & 0xFF]
    return crc


@micropython.viper
def forward8(data: ptr8, length: int, polynomial: int, crc: int) -> int:
    """An 8-bit CRC that takes each byte's highest bit first, starting from `crc`."""
    for at in range(length):
        crc ^= data[at]
        for _ in range(8):
            crc = (crc << 1 ^ polynomial if crc & 0x80 else crc << 1) & 0xFF
    return crc


@micropython.viper
def forward16(data: ptr8, length: int, polynomial: int, crc: int) -> int:
    """A 16-bit CRC that takes each byte's highest bit first, starting from `crc`."""
    for at in range(length):
        crc ^= data[at] << 8
        for _ in range(8):
            crc = (crc << 1 ^ polynomial if crc & 0x8000 else crc << 1) & 0xFFFF
    return crc
