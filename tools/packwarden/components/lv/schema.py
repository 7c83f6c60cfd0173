"""The keys under [lv]."""

from packwarden.board.keys import Amount, Net, key
from packwarden.tomlfile import Table


class Tap(Table):
    pin: Net = key("ADC input")
    divider: float = key("tap voltage over pin voltage", gt=0, le=100)


class Lv(Table):
    pin: Net = key("ADC input of the whole LV battery")
    divider: float = key("its voltage over the pin's", gt=0, le=100)
    min_v: Amount = key("lowest voltage")
    max_v: Amount = key("highest voltage")
    idle_max_v: Amount | None = key("highest voltage in idle, as on a charger; by default `max_v`", None)
    taps: list[Tap] = key("the taps between its cells, from the lowest", [], max_length=7)
    cell_min_v: Amount = key("lowest voltage of one of its cells", 3.0)
    cut_pin: Net | None = key("goes high to cut our own power, as a last resort", None)
    cut_v: Amount = key("after 5 s with a cell (or, without taps, the battery) below this", 2.8)
