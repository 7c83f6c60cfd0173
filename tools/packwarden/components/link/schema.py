"""The keys under [link]."""

from packwarden.board.keys import Amount, Celsius, key
from packwarden.tomlfile import Table


class Link(Table):
    capacitance_f: float = key("of the DC link", gt=0, le=10)
    resistor_ohm: Amount = key("the precharge and discharge resistor")
    bleed_ohm: float = key("the passive bleed across the link", 27_000, gt=0, le=1e9)
    pin: int | None = key("ADC input of the link voltage; leave it out for none", None)
    divider: float = key("link voltage over pin voltage", 1, gt=0, le=10_000)
    zero_v: float = key("the pin's voltage with an empty link", 0, ge=0, le=3.3)
    max_v: Amount | None = key("over-voltage; by default 820/816 of series × `cell_max_v`", None)
    regen_max_v: Amount | None = key("over-voltage in regen and discharge; by default 1000/816 of it", None)
    safe_v: Amount = key(
        "below this the link counts as discharged; the default is at most a quarter of the empty pack", 35
    )
    precharge_pct: int = key("of the cell sum, before the last contactor closes", 95, ge=1, le=99)
    precharge_hold_s: float = key("the least time in precharge", 5, ge=0, le=600)
    precharge_timeout_s: float = key("the most time in precharge", 7, gt=0, le=600)
    discharge_timeout_s: float = key("the most time in discharge", 3, gt=0, le=600)
    precharge_a: Amount = key("current that trips in precharge", 10)
    discharge_a: Amount = key("current that trips in discharge", 20)
    settled_a: Amount = key("precharge and discharge end only below this", 5)
    mismatch_pct: float = key("allowed between link and cell sum, with the mains closed", 7, gt=0, le=100)
    resistor_j_per_k: Amount = key("the resistor's heat capacity", 100)
    resistor_k_per_w: Amount = key("its thermal resistance to the air", 1.5)
    resistor_max_c: float = key("a start is refused if it would take the resistor past this", 150, le=1000)
    ambient_c: Celsius = key("the air around the resistor, at its warmest", 40)
