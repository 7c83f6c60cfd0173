"""The part that reads it."""

from packwarden.board.code import SYSTEM, Call, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates
from packwarden.components.adc_current import keys_of


def parts(board: Board, rates: Rates) -> dict[str, Call]:
    sensor = keys_of(board)
    assert isinstance(sensor.pin, str)
    zero_uv, uv_per_a = 1e6 * sensor.zero_v / sensor.divider, 1000 * sensor.mv_per_a / sensor.divider
    # A reading a little past the sensor's range, or at the end of the ADC's, is a broken wire.
    reach_uv = abs(1.12 * sensor.range_a * uv_per_a)
    full_uv = 998 * min(board.chips[sensor.pin.split(".")[0]].range_mv, 3300)
    shunt = call(
        "parts.shunt:Shunt",
        SYSTEM,
        pin=sensor.pin,
        zero_uv=round(zero_uv),
        ma_per_uv=1000 / uv_per_a,
        lowest_uv=round(max(zero_uv - reach_uv, -full_uv if "-" in sensor.pin.split(".")[1] else 0)),
        highest_uv=round(min(zero_uv + reach_uv, full_uv)),
    )
    return {"shunt": shunt}
