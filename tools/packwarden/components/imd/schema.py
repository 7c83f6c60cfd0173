"""The keys under [imd]."""

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Imd(Table):
    name: str = key("for the parts list", "isolation monitor")
    pin: int = key("high while the isolation is good")
    startup_s: float = key("how long after power-on it takes to say so", 0, ge=0, le=30)
