"""An SDHC card in SPI mode: start-up, single-block reads and writes, and the time that it stays busy."""

from __future__ import annotations

import struct
from binascii import crc_hqx
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

from bms.logbook.blocks import FILE_NAME
from packwarden.plant.pcb import Pcb

if TYPE_CHECKING:
    from packwarden.sim.world import World

BLOCK = 512
_START_US = 50_000
_STALL_EVERY, _STALL_US = 256, 120_000  # cards stop now and then to tidy their flash
_CSD = bytes.fromhex("400e00325b5900003b377f800a4000af")  # version 2, about 8 GB


class Model:
    def __init__(self, pcb: Pcb, select_pin: int, blocks: dict[int, bytes]) -> None:
        self.pcb = pcb
        self.blocks = blocks
        self.present = True
        self.write_us = 600
        self.read_us = 0  # until a read's data starts; a card may take 100 ms
        # A host should keep the card selected during a read. What a card does otherwise is not specified.
        self.keeps_a_read = True
        self.writes = 0
        self.reset()
        pcb.spi_chips[select_pin] = self

    def reset(self) -> None:
        self.in_spi_mode = self._application = False
        self._ready_us: int | None = None
        self._busy_until_us = 0
        self._heard = self._reply = self._fetched = b""
        self._fetched_us = 0
        self._writing: int | None = None

    def select(self) -> None:
        self._heard = b""

    def deselect(self) -> None:
        self._reply, self._writing = b"", None
        if not self.keeps_a_read:
            self._fetched = b""

    def transfer(self, data: bytes) -> bytes:
        if not self.present:
            return b"\xff" * len(data)
        if self._fetched and self.pcb.now_us >= self._fetched_us:
            self._reply, self._fetched = self._reply + self._fetched, b""
        said, self._reply = self._reply[: len(data)], self._reply[len(data) :]
        busy = self.pcb.now_us < self._busy_until_us
        if not busy:
            self._heard = (self._heard + data).lstrip(b"\xff")
            self._listen()
        return said.ljust(len(data), b"\x00" if busy else b"\xff")

    def _listen(self) -> None:
        heard = self._heard
        if self._writing is not None and len(heard) >= BLOCK + 3:
            self.blocks[self._writing] = heard[1 : 1 + BLOCK]
            self.writes += 1
            stalls = self.writes % _STALL_EVERY == 0
            self._busy_until_us = self.pcb.now_us + max(self.write_us, _STALL_US * stalls)
            self._heard, self._reply, self._writing = b"", b"\xe5" if heard[0] == 0xFE else b"\xed", None
        elif self._writing is None and len(heard) >= 6:
            self._heard = b""
            if heard[0] & 0xC0 == 0x40:
                self._reply = b"\xff" + self._answer(heard[0] & 0x3F, int.from_bytes(heard[1:5]), heard[5])

    def _answer(self, command: int, argument: int, crc: int) -> bytes:
        application, self._application = self._application, command == 55
        self._fetched = b""
        if command == 0 and crc == 0x95:
            self.in_spi_mode, self._ready_us = True, None
        if not self.in_spi_mode:
            return b""
        if application and command == 41 and argument >> 30 & 1 and self._ready_us is None:
            self._ready_us = self.pcb.now_us + _START_US
        ready = self._ready_us is not None and self.pcb.now_us >= self._ready_us
        status = bytes([not ready])
        if command == 8:
            return status + (argument & 0xFFF).to_bytes(4) if crc == 0x87 else b"\x09"
        if command == 58:
            return status + (b"\xc0\xff\x80\x00" if ready else b"\x00\xff\x80\x00")
        if command in (0, 16, 55) or (application and command == 41):
            return status
        if ready and command in (9, 17):
            data = _CSD if command == 9 else self.blocks.get(argument, bytes(BLOCK))
            self._fetched = b"\xfe" + data + crc_hqx(data, 0).to_bytes(2)
            self._fetched_us = self.pcb.now_us + (self.read_us if command == 17 else 0)
            return status + b"\xff"
        if ready and command == 24:
            self._writing = argument
            return status
        return bytes([status[0] | 4])


def formatted(name: str, length: int) -> tuple[dict[int, bytes], int]:
    """The blocks of a FAT32 card that holds one file of zeros, and that file's first block."""
    volume, reserved, table_blocks, per_cluster = 8192, 32, 2048, 64
    last = 2 + -(-length // (per_cluster * BLOCK))
    boot = bytearray(BLOCK)
    struct.pack_into("<HBHB", boot, 11, BLOCK, per_cluster, reserved, 2)
    struct.pack_into("<IIII", boot, 32, 15_000_000, table_blocks, 0, 2)
    boot[82:90], boot[510:] = b"FAT32   ", b"\x55\xaa"
    stem, _, suffix = name.partition(".")
    entry = f"{stem:<8}{suffix}".encode() + struct.pack("<B8xH4xHI", 0x20, 0, 3, length)
    root = volume + reserved + 2 * table_blocks
    blocks = {
        0: bytes(446) + struct.pack("<4xB3xII48x", 0x0C, volume, 15_000_000) + b"\x55\xaa",
        volume: bytes(boot),
    }
    blocks[root] = entry.ljust(BLOCK, b"\0")
    chain = struct.pack(f"<{last + 1}I", *[0x0FFF_FFFF] * 3, *range(4, last + 1), 0x0FFF_FFFF)
    for at in range(0, len(chain), BLOCK):
        blocks[volume + reserved + at // BLOCK] = chain[at : at + BLOCK].ljust(BLOCK, b"\0")
    return blocks, root + per_cluster


_LOG_BYTES = 128_000_000
_SLOW_WRITE_US = 500_000


class Slot:
    """A card that was prepared for logging."""

    def __init__(self, world: World, select_pin: int) -> None:
        blocks, self.first = formatted(FILE_NAME, _LOG_BYTES)
        self.card = Model(world.pcb, select_pin, blocks)
        self.usual_write_us = self.card.write_us

    def log(self) -> bytes:
        blocks = self.card.blocks
        return b"".join(blocks[at] for at in takewhile(blocks.__contains__, count(self.first)))

    def pull(self, _: None, value: Any) -> None:
        self.card.present = value is None
        self.card.reset()

    def slow_down(self, _: None, value: Any) -> None:
        self.card.write_us = self.usual_write_us if value is None else _SLOW_WRITE_US


def fit(world: World) -> None:
    if world.board.log:
        world.chips["sd"] = slot = Slot(world, world.board.log.cs)
        world.on_power_cut.append(slot.card.reset)
        world.knobs |= {"sd_pulled": slot.pull, "sd_slow": slot.slow_down}
