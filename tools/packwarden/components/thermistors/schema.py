"""The keys under [thermistors]."""

from packwarden.board.keys import Counts, key
from packwarden.tomlfile import Table


class Thermistors(Table):
    per_board: Counts | None = key("how many of each board's inputs are used, from the first", None)
    inputs: list[list[int]] | None = key("or the inputs in use on each board, counted from 1", None)
    r25_ohm: float = key("resistance at 25 °C", 10_000, gt=0, le=1e7)
    beta_k: float = key("the NTC's beta", 3435, ge=1000, le=10_000)
    curve: list[list[float]] | None = key("or the maker's table, as [°C, ohms] pairs", None, min_length=2)
    pullup_ohm: float = key("from the chip's reference to the input", 10_000, gt=0, le=1e7)
