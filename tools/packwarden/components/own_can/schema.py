"""The keys under [vcu]."""

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Vcu(Table):
    timeout_ms: int = key("silence for longer, once it has been heard, is an emergency", 500, ge=60, le=5000)
