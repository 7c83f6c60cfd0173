"""Trip levels that the board's sensors cannot see, or see too late."""

import math
from collections.abc import Iterator

import numpy as np

from packwarden.board import thermistor
from packwarden.board.adc_inputs import count_v, readable_v
from packwarden.board.model import Board
from packwarden.board.schema import Thermistors

_TEMPERATURE_LIMITS = (
    "min_temperature_c",
    "max_temperature_c",
    "charge_min_temperature_c",
    "charge_max_temperature_c",
)
_PROBE_RANGES_C = {"tmp36": (-40, 125), "ds18b20": (-55, 125)}
_LEAST_BETA_K = 1000  # as for `thermistors.beta_k`
_LEAST_MV_PER_C = 1.0


def risks(board: Board) -> Iterator[str]:
    for check in (_cells, _thermistors, _probes, _current, _lv):
        yield from check(board)


def _cells(board: Board) -> Iterator[str]:
    limits, monitor = board.limits, board.monitor
    if limits.cell_max_v >= board.monitor_chip.most_v:
        yield (
            f"{board.stated('limits.cell_max_v')} could never trip, so the cells would be overcharged: "
            f"a {monitor.chip} measures up to {board.monitor_chip.most_v:g} V"
        )


def _thermistors(board: Board) -> Iterator[str]:
    ntc, reference_v = board.thermistors, board.monitor_chip.reference_v
    if not ntc or not board.sensors or not reference_v:
        return
    if wrong := _wrong_units(ntc):
        yield f"thermistors.curve {wrong}: every temperature would read wrong. Give [°C, ohms] pairs"
        return
    lowest_mv, highest_mv = thermistor.table(ntc, reference_v)[:2]
    for name in _TEMPERATURE_LIMITS:
        ohm = thermistor.resistance_ohm(ntc, getattr(board.limits, name) + np.array([-1.0, 1.0]))
        colder_mv, warmer_mv = 1000 * reference_v * ohm / (ohm + ntc.pullup_ohm)
        if warmer_mv <= lowest_mv or colder_mv >= highest_mv or colder_mv - warmer_mv < 2 * _LEAST_MV_PER_C:
            yield (
                f"{board.stated(f'limits.{name}')} is beyond what these thermistors measure with "
                f"{board.stated('thermistors.pullup_ohm')}, so it would not trip at that temperature"
            )


def _wrong_units(ntc: Thermistors) -> str:
    if not ntc.curve:
        return ""
    (cold_c, cold_ohm), (hot_c, hot_ohm) = min(ntc.curve), max(ntc.curve)
    beta_k = math.log(cold_ohm / hot_ohm) / (1 / (cold_c + 273.15) - 1 / (hot_c + 273.15))
    if beta_k < _LEAST_BETA_K:
        return f"falls only from {cold_ohm:g} to {hot_ohm:g}, as volts do and a thermistor's ohms do not"
    with np.errstate(over="ignore"):
        r25_ohm = float(thermistor.resistance_ohm(ntc, np.array([25.0]))[0])
    if r25_ohm < 100 or not 0.05 <= r25_ohm / ntc.pullup_ohm <= 20:
        return f"gives {r25_ohm:.3g} Ω at 25 °C, which does not suit pullup_ohm = {ntc.pullup_ohm:g}"
    return ""


def _probes(board: Board) -> Iterator[str]:
    if not (probes := board.probes):
        return
    coldest_c, hottest_c = map(float, _PROBE_RANGES_C[probes.chip])
    for pin in probes.pins or ():
        low_v, high_v = readable_v(board, pin)  # a TMP36 gives 0.5 V at 0 °C, and 10 mV for each degree
        coldest_c, hottest_c = max(coldest_c, 100 * low_v - 50), min(hottest_c, 100 * high_v - 50)
    for name in _TEMPERATURE_LIMITS:
        if not coldest_c < getattr(board.limits, name) < hottest_c:
            yield (
                f"{board.stated(f'limits.{name}')} could never trip: "
                f"this {probes.chip} reads from {coldest_c:.0f} to {hottest_c:.0f} °C"
            )


def _lv(board: Board) -> Iterator[str]:
    if not (lv := board.lv):
        return
    least_v = max(lv.divider * (readable_v(board, lv.pin)[0] + 10 * count_v(board, lv.pin)), 3.0)
    if lv.min_v < least_v:
        yield (
            f"{board.stated('lv.min_v')} could never trip: below {least_v:.1f} V the supply cannot be measured, "
            "and the contactors would drop under load first"
        )
    if lv.taps and (cells := len(lv.taps) + 1) * lv.cell_min_v >= lv.max_v:
        yield f"{board.stated('lv.cell_min_v')} would always trip: {cells} such cells are above lv.max_v"
    floor = "cell_min_v" if lv.taps else "min_v"
    if lv.cut_pin is not None and lv.cut_v > getattr(lv, floor):
        yield (
            f"{board.stated('lv.cut_v')} is above {board.stated(f'lv.{floor}')}: "
            "the BMS would cut its own power in a run, with no fault first"
        )


def _current(board: Board) -> Iterator[str]:
    limits = board.limits
    if limits.flows_a < 2 * board.current_count_a:
        yield (
            f"{board.stated('limits.flows_a')} is lost in the noise, so faults would come at random: "
            f"one ADC count is {board.current_count_a:.2f} A"
        )
