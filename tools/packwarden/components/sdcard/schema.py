"""The keys under [log]."""

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Log(Table):
    cs: int = key("the SD card's chip select")
    cells_every_ms: int = key("how often every cell and temperature is logged", 500, ge=100, le=60_000)
    data_hz: int | None = key(
        "a faster clock than `spi.hz` for writing to the card. It saves CPU time, and needs short wires",
        None,
        ge=400_000,
        le=25_000_000,
    )
