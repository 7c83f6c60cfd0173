"""Table-driven checksums for the wire protocols."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as ptr8
    from typing import Any as ptr16


def reflected_table(polynomial: int) -> "array":
    table = array("H", bytes(512))
    crc, bit = polynomial, 0x80
    while bit:
        # A CRC is linear: that of a byte is the XOR of those of its bits.
        for higher in range(0, 256, 2 * bit):
            table[higher + bit] = table[higher] ^ crc
        crc, bit = crc >> 1 ^ polynomial if crc & 1 else crc >> 1, bit >> 1
    return table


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
