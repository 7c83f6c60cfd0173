"""The keys under [cycling]."""

from packwarden.board.keys import Amount, Net, key
from packwarden.tomlfile import Table


class Cycling(Table):
    pin: Net = key("output: switches the load on, on the charger's side of the relay")
    load_a: Amount = key("what that load draws")
    low_pct: float = key("a discharge ends at this state of charge", 10, ge=0, le=100)
    high_pct: float = key("and a charge at this", 90, ge=0, le=100)
    low_v: Amount | None = key(
        "a discharge also ends when a cell falls to this; by default where the low-voltage warning comes",
        None,
    )
