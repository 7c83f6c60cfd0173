"""The keys under [charger.pulse]."""

from typing import Annotated

from pydantic import Field

from packwarden.board.keys import Pairs, key
from packwarden.tomlfile import Table


class Pulse(Table):
    supply_v: Pairs = key("the supply's voltage, as [from this SOC in %, volts] pairs", min_length=1)
    frequencies_hz: list[Annotated[int, Field(ge=50, le=50_000)]] = key(
        "the frequencies that the search tries", [500, 700, 1000, 1500, 2000, 3000, 5000], min_length=1
    )
    mean_s: float = key("how long each frequency is measured", 5, ge=0.5, le=60)
    frequency_every_pct: float = key("points of SOC between two frequency searches", 5, gt=0, le=100)
    duty_every_pct: float = key("points of SOC between two duty searches", 0.2, gt=0, le=100)
    min_duty_pct: float = key("the least duty", 2, ge=1, le=99)
    max_duty_pct: float = key("the most; make it equal to the least for a fixed pulse", 90, ge=1, le=99)
