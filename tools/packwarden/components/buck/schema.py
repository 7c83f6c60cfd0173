"""The keys under [charger.buck]."""

from packwarden.board.keys import Amount, key
from packwarden.tomlfile import Table


class Buck(Table):
    supply_v: Amount = key("the voltage at the stage's input")
    input_ohm: float = key("between the supply and the switch", 0, ge=0, le=1000)
    inductance_h: float = key("of the output inductor", gt=0, le=10)
    output_ohm: float = key("of the inductor, the relay and the leads together", gt=0, le=1000)
    pwm_hz: int = key("the switching frequency", 5000, ge=1000, le=500_000)
