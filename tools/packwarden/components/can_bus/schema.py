"""The keys under [can]."""

from typing import Literal

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Can(Table):
    chip: Literal["mcp2518fd", "mcp2515"] = key("mcp2518fd or mcp2515")
    cs: int = key("chip select")
    clock_hz: int | None = key("its crystal; by default 40 MHz or 16 MHz", None, ge=1_000_000, le=40_000_000)
    bit_rate: int = key("bits a second", 500_000, ge=50_000, le=1_000_000)
    data_bit_rate: int = key("of CAN FD's data phase; 0 for classic CAN", 0, ge=0, le=8_000_000)
    base_id: int = key("our messages take the 160 identifiers from here; even", 0x300, ge=0)
    extended: bool = key("29-bit identifiers", False)
    period_ms: int = key(
        "every message is sent once in this time, and BmsLimits every 100 ms", 200, ge=100, le=200
    )

    @property
    def crystal_hz(self) -> int:
        return self.clock_hz or (40_000_000 if self.chip == "mcp2518fd" else 16_000_000)
