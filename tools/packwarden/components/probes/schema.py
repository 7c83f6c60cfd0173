"""The keys under [probes]."""

from typing import Literal

from packwarden.board.keys import Net, key
from packwarden.tomlfile import Table


class Probes(Table):
    chip: Literal["tmp36", "ds18b20"] = key("tmp36 (analog) or one ds18b20 (1-Wire, through a UART)")
    pins: list[Net] | None = key(
        "tmp36: an ADC input for each, with a pull-down", None, min_length=1, max_length=8
    )
    tx: int | None = key("ds18b20: UART pin that pulls the wire low, through a diode", None)
    rx: int | None = key("ds18b20: UART pin on the wire", None)
