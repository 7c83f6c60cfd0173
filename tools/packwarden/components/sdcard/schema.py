"""The keys under [log]."""

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Log(Table):
    cs: int = key("the SD card's chip select")
    cells_every_ms: int = key("how often every cell and temperature is logged", 500, ge=100, le=60_000)
