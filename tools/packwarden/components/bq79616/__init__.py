"""TI's BQ79616, in a daisy chain on a UART."""

from packwarden.board.interfaces import MonitorChip

COMPONENTS = {"bq79616": MonitorChip("bq79616", "uart", ("tx", "rx"), range(6, 17), 8, 24, 5.0)}
