"""A load that takes all that the published limits allow must never trip the pack, whatever state its cells are in."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from packwarden.board.model import Board
from packwarden.prove.case import Case, Untried, once
from packwarden.prove.routes import Route, at_work, soc_at, starting
from packwarden.prove.trial import Trial

_BURSTS_S = ((1, 2), (-1, 1), (1, 0.3), (0, 0.3), (-1, 0.5), (1, 1))  # the sign of the current, and its time
_LONGEST_OVERLOAD_S = 15
_NEAR_V, _NEAR_C, _GRADIENT_C = 0.03, 1.5, 15  # the first is a share of the highest cell voltage


def cases(board: Board) -> Iterator[Case | Untried]:
    if board.states in ("charger", "pulse") or not board.current_sensor:
        reason = (
            "its own charger sets the current" if board.current_sensor else "the board has no current sensor"
        )
        yield Untried("a load that obeys the limits", reason)
        return
    for name, start in _starts(board):
        yield once(f"all that the limits allow, {name}", _connected(board, start), partial(_obeys, _BURSTS_S))
    longest_s = min(
        max([board.limits.continuous_s, *(row.for_s for row in board.limits.timed)]), _LONGEST_OVERLOAD_S
    )
    yield once("all that the limits allow, for long", _connected(board, {}), partial(_lasts, longest_s + 1))


def _connected(board: Board, start: dict[str, Any]) -> Route:
    """With no current yet: the limiter knows nothing of the cells."""
    route = starting(at_work(board), **start)
    route.legs = [({k: v for k, v in fields.items() if k != "load_a"}, state) for fields, state in route.legs]
    return route


def _starts(board: Board) -> Iterator[tuple[str, dict[str, Any]]]:
    limits, near_v = board.limits, _NEAR_V * board.limits.cell_max_v
    empty = {"soc_pct": max(soc_at(board, limits.cell_min_v + 3 * near_v), 3)}
    full = {"soc_pct": min(soc_at(board, limits.cell_max_v - near_v), 97)}
    cell = (board.pack.series + 1) // 2
    weak = {"cells": [{"index": cell, "resistance_pct": 250, "capacity_pct": 70}]}
    yield "with a weak cell", weak
    yield "nearly empty, with a weak cell", empty | weak
    yield "nearly full, with a weak cell", full | weak
    if not board.sensors:
        return
    charging_c = max(limits.min_temperature_c, limits.charge_min_temperature_c)
    yield "nearly full and cold, with a weak cell", full | weak | {"temperature_c": charging_c + 6}
    yield "in the coldest that is allowed", weak | {"temperature_c": limits.min_temperature_c + 2 * _NEAR_C}
    for name, coldest_c in (
        ("some cells too cold to charge", max(charging_c - 1, limits.min_temperature_c + _NEAR_C)),
        ("some cells nearly too hot to charge", limits.charge_max_temperature_c - _NEAR_C - _GRADIENT_C),
        ("some cells nearly too hot", limits.max_temperature_c - 2 * _NEAR_C - _GRADIENT_C),
    ):
        spread_c = min(_GRADIENT_C, limits.max_temperature_c - 2 * _NEAR_C - coldest_c)
        warmer = [
            {"index": number, "warmer_c": spread_c} for number in range(cell + 1, board.pack.series + 1)
        ]
        yield f"with {name}", {"temperature_c": coldest_c + spread_c * (not warmer), "cells": warmer}


def _obeys(bursts: tuple[tuple[int, float], ...], trial: Trial) -> None:
    limits = trial.board.limits
    for sign, seconds in bursts:
        trial.do({"demand_a": 2 * sign * max(limits.discharge_peak_a, limits.charge_peak_a)})
        # Behind FETs, a direction whose limit is 0 may well be blocked.
        is_offered = trial.simulation.load.limits_a[sign < 0] > 0
        trial.holds(seconds, "although the load obeyed the limits", sign * is_offered)


def _lasts(seconds: float, trial: Trial) -> None:
    """Limits of 0 would never trip either."""
    _obeys(((1, seconds),), trial)
    trial.world.settle()
    trial.check(trial.world.battery.delivered_as > seconds * trial.board.trickle_a, "it offered no current")
