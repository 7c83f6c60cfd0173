"""The settings of the pulse strategy."""

from packwarden.board.model import Board
from packwarden.board.rates import Settings, milli


def strategy_settings(board: Board) -> Settings:
    pulse = board.charger and board.charger.pulse
    assert pulse
    return {
        "series": board.pack.series,
        "supply_mv": [[pct, milli(volts)] for pct, volts in pulse.supply_v],
        "frequencies_hz": pulse.frequencies_hz,
        "mean_ms": milli(pulse.mean_s),
        "frequency_every_pct": pulse.frequency_every_pct,
        "duty_every_pct": pulse.duty_every_pct,
        "least_duty": pulse.min_duty_pct / 100,
        "most_duty": pulse.max_duty_pct / 100,
    }
