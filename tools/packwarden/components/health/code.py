"""The part that learns each cell's health, or the smaller one that stands in for it."""

from packwarden.board.code import SYSTEM, Call, Name, call
from packwarden.board.model import Board
from packwarden.board.rates import Rates, Settings
from packwarden.components.health.checks import is_learned
from packwarden.gauge_settings import gauge_settings, rated_ohm
from packwarden.health.curve import Curve

_SOC_UNITS = 1e8  # of the firmware's table, in a full cell
_NOISE_MV = 2
_WIRE_TEST_MS = 300
_ENDS_AT = 0.8  # of the level at which a warning begins
_BLEED_DOUBT = 0.1  # the resistors' tolerance, and the wires'


def parts(board: Board, rates: Rates) -> dict[str, Call | None]:
    if board.pack.series < 2:
        return {}
    if not is_learned(board):
        return {"spread": call("parts.spread.follow", Name("gauge"), _spread(board))}
    settings = {"cell": _cell(board), "limits": _limits(board), "bleed": _bleed(board, rates)}
    return {"health": call("parts.health:Health", SYSTEM, Name("gauge"), Name("warnings"), **settings)}


def _spread(board: Board) -> Settings:
    limits = board.limits.model_dump() | {
        "discharge_a": board.limits.discharge_a or board.limits.discharge_peak_a
    }
    settings = gauge_settings(board.cell, "counting", parallel=board.pack.parallel, limits=limits)
    return {key: settings[key] for key in ("parallel", "limits")}


def _cell(board: Board) -> Settings:
    """As `bms.differences` takes it."""
    curve = Curve.of(board.cell)
    noise_mv = board.health.noise_mv or max(_NOISE_MV, board.monitor_chip.count_mv(board))
    return {
        "curve_bp": [round(1e4 * soc) for soc in curve.soc],
        "curve": [round(16_000 * voltage_v) for voltage_v in curve.voltage_v],
        "ma_per_mv": max(1, round(board.pack.parallel / rated_ohm(board.cell))),
        "noise": round(16 * noise_mv),
        "slack": round(16 * max(noise_mv, 1000 * curve.slack_v)),
        "load_share": round(128 * curve.load_doubt),  # in 256ths of twice the load's drop
    }


def _limits(board: Board) -> tuple[int, ...]:
    """The keys compare a cell with the others. The firmware compares it with the mean, of which it is a part."""
    given, count = board.health, board.pack.series

    def above_mean(ratio: float) -> float:
        return ratio * count / (count - 1 + ratio) - 1

    others = (count - 1) / count
    begins = (
        100 * given.imbalance_pct * others,
        65_536 * above_mean(given.resistance_pct / 100),
        1e4 * above_mean(100 / given.capacity_pct),
        _SOC_UNITS * given.leak_pct_per_day / 100 / 86_400 * others,
    )
    return tuple(round(_ENDS_AT * limit) for limit in begins)


def _bleed(board: Board, rates: Rates) -> tuple[int, int]:
    """The least and the most SOC that a cell loses in a second while it is chosen for bleeding, at 4.096 V."""
    capacity_as = 3600 * board.cell.capacity_ah * board.pack.parallel
    steady = _SOC_UNITS * 4.096 / board.monitor.bleed_ohm / capacity_as
    least, most = board.monitor_chip.bleed_share
    least *= 1 - rates.step_ms / _WIRE_TEST_MS  # a driver may leave out the step after each test
    return round(steady * least * (1 - _BLEED_DOUBT)), round(steady * most * (1 + _BLEED_DOUBT))
