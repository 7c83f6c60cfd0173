"""The keys under [health]."""

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Health(Table):
    enabled: bool | None = key(
        "false saves heap; the pack's SOC then follows the lowest cell voltage. By default true if it fits",
        None,
    )
    imbalance_pct: float = key(
        "warn of a cell whose SOC is this many points from the others'", 8, ge=2, le=100
    )
    resistance_pct: float = key(
        "warn of a cell with more than this share of the others' resistance", 135, ge=110, le=1000
    )
    capacity_pct: float = key(
        "warn of a cell with less than this share of the others' capacity", 91, ge=30, le=97
    )
    leak_pct_per_day: float = key(
        "warn of a cell that loses this much more SOC in a day than the others; 12 is C/200", 5, ge=1, le=1000
    )
    noise_mv: float | None = key(
        "the most that noise and offset move a cell's reading; by default 2, or one step of a coarse monitor",
        None,
        ge=1,
        le=200,
    )
