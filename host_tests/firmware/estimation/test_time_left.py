"""The time to empty, against the time that a run really has left."""

from functools import cache
from itertools import takewhile

import pytest

from bench_cells import BenchCell, steady_discharges
from packwarden.fitting.fit import fit_cell
from packwarden.fitting.windows import windows_of
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.run import replay

CUTOFF_V = 3.0


@cache
def settings():
    cell = fit_cell([windows_of("test", rows, 3.0) for rows in steady_discharges()], 3.0).cell
    return gauge_settings(cell, limits={"cell_min_v": CUTOFF_V})


def minutes(rows, soc0_pct=100):
    """For each row, the minutes until the last one, and those shown."""
    return [
        ((rows[-1].time_s - row.time_s) / 60, gauge.time_to_empty_s and gauge.time_to_empty_s / 60)
        for row, gauge in replay(rows, settings(), soc0_pct)
    ]


def until_cutoff(rows):
    return list(takewhile(lambda row: row.voltage_v > CUTOFF_V, rows))


def test_a_cold_cell_that_reaches_its_cutoff_with_charge_inside_counts_down_to_that():
    rows = until_cutoff(BenchCell(temperature_c=-15).steady(1.5, 0, 1))
    assert rows[-1].soc_ref > 25
    assert all(shown < left + 1 for left, shown in minutes(rows) if left < 1)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_stops_and_braking_do_not_throw_the_time_about(seed):
    found = minutes(until_cutoff(BenchCell().drive(0, seed, dt_s=1)))
    assert all(shown < 4 * left + 3 for left, shown in found if shown)
    assert all(left / 3 - 5 < shown < 1.6 * left + 3 for left, shown in found[600:])
    assert all(shown < 3 for left, shown in found if left < 1)


@pytest.mark.parametrize("before_c", [0, 0.05, -0.3])
def test_the_time_is_right_within_a_minute_of_a_new_steady_load(before_c):
    cell = BenchCell(soc_pct=80)
    rows = [cell.step(1, 3 * before_c) for _ in range(600)] + until_cutoff(cell.steady(1, 0, 1))
    left, shown = minutes(rows, 80)[660]
    assert shown == pytest.approx(left, rel=0.15)


def test_a_short_stop_keeps_the_time_and_a_long_one_ends_it():
    cell = BenchCell()
    shown = [shown for _, shown in minutes(cell.drive(50, dt_s=1) + cell.rest(480, 1))]
    assert shown[-360] == pytest.approx(shown[-480], rel=0.2)
    assert shown[-1] is None


def test_a_moment_of_standby_current_is_no_forecast_of_days_but_an_hour_of_it_is():
    cell = BenchCell(soc_pct=90)
    shown = [shown for _, shown in minutes([cell.step(5, 0.06) for _ in range(720)], 90)]
    assert shown[:24] == [None] * 24
    assert shown[-1] == pytest.approx(0.88 * 50 * 60, rel=0.05)


def test_a_glitch_in_the_voltage_does_not_end_the_countdown():
    rows = BenchCell().drive(60)
    glitched = [*rows[:200], rows[200]._replace(voltage_v=0.2), *rows[201:]]
    assert minutes(glitched)[220][1] == pytest.approx(minutes(rows)[220][1], rel=0.05)
