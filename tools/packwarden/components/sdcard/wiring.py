"""The card and its chip select."""

from collections.abc import Iterator

from packwarden.board.component import Row, Use, wired
from packwarden.board.model import Board


def uses(board: Board) -> Iterator[Use]:
    yield from wired(board, "log", cs=("output", "SD card, chip select"))


def parts_list(board: Board) -> Iterator[Row]:
    yield 1, "SDHC card, FAT32", "make its log with `bmsctl log CARD --prepare`"
