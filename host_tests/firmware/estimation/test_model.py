"""The default estimator, on a cell that is not its own model."""

import json
from functools import cache

import numpy as np
import pytest

from bench_cells import BenchCell, lab_traces, plain_cell
from bms.estimation.circuit import FAST_S, MIDDLE_S, SLOW_S, History
from bms.estimation.gauge import GLIDE_PER_S, Gauge
from packwarden.fitting.fit import fit_cell
from packwarden.fitting.windows import windows_of
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.run import replay


@cache
def fitted(chemistry="li-ion"):
    return gauge_settings(
        fit_cell([windows_of("lab", rows, 3.0) for rows in lab_traces(chemistry)], 3.0).cell
    )


def errors(rows, settings, soc0_pct):
    return np.array([gauge.soc_pct - row.soc_ref for row, gauge in replay(rows, settings, soc0_pct)])


def last_gauge(rows, settings, soc0_pct):
    return list(replay(rows, settings, soc0_pct))[-1][1]


def biased(rows, offset_a=0.06):
    return [row._replace(current_a=1.01 * row.current_a + offset_a) for row in rows]


@pytest.mark.parametrize("guess", [None, 20, 55, 95])
def test_a_wrong_start_under_load_is_found_out(guess):
    rows = [row for row in BenchCell(temperature_c=12).drive(10, seed=7) if row.soc_ref < 70]
    assert abs(errors(rows, fitted(), guess)[180:]).max() < 2


def test_a_stored_soc_that_roughly_agrees_comes_back_unchanged():
    assert last_gauge([BenchCell(soc_pct=80).step(0, 0)], fitted(), 78.5).soc_pct == pytest.approx(78.5)


def test_a_stored_soc_gives_way_at_boot_only_where_the_voltage_is_informative():
    assert last_gauge([BenchCell(soc_pct=70).step(0, 0)], fitted(), 45).soc_pct == pytest.approx(70, abs=1.5)
    flat = [BenchCell("lifepo4", soc_pct=60).step(0, 0)]
    assert last_gauge(flat, fitted("lifepo4"), 45).soc_pct == pytest.approx(45)


@pytest.mark.parametrize(("is_fitted", "points"), [(True, 2), (False, 3)])
def test_lifepo4_holds_over_four_cycles_with_a_biased_sensor(is_fitted, points):
    cell, rows = BenchCell("lifepo4"), []
    for seed in range(4):
        rows += cell.drive(5, seed + 10) + cell.rest(600) + cell.steady(-0.5, 100) + cell.rest(600)
    settings = fitted("lifepo4") if is_fitted else gauge_settings(plain_cell("lifepo4"))
    counting = gauge_settings(plain_cell("lifepo4"), "counting")
    assert abs(errors(biased(rows, 0.03), counting, 100)).max() > 8
    assert abs(errors(biased(rows, 0.03), settings, 100)).max() < points


def test_a_coarse_sensor_is_believed_less_when_the_settings_say_so():
    rows, cell = biased(BenchCell(ohm=0.002).drive(30), -0.3), plain_cell(resistance_ohm=0.002)
    told, untold = (
        abs(errors(rows, gauge_settings(cell, sensor_error_a=amps), 100)).max() for amps in (0.3, 0)
    )
    assert told < untold / 2


def test_a_learned_offset_is_not_counted_while_the_contacts_are_open():
    cell = BenchCell("lifepo4", soc_pct=50)
    gauge = Gauge(fitted("lifepo4"), {"soc_pct": 50, "offset_c": 0.02})
    for row in cell.rest(10 * 3600, 60):
        gauge.update(60, 0.0, *[row.voltage_v] * 3, 25)
    assert gauge.soc_pct == pytest.approx(50, abs=1.5)


def test_capacity_and_resistance_of_a_worn_cell_are_learned_and_survive_a_reboot():
    cell, rows = BenchCell(capacity_ah=2.5, ohm=0.045), []
    for seed in range(6):
        rows += cell.drive(10, seed) + cell.steady(-0.5, 100) + cell.rest(1800, 30)
    rows += cell.drive(50)
    gauge = last_gauge(rows, fitted(), 100)
    rebooted = Gauge(fitted(), json.loads(json.dumps(gauge.save())))
    rebooted.update(0, 0.0, *[cell.rest(1800)[-1].voltage_v] * 3, 25)
    new = last_gauge([BenchCell(soc_pct=50).step(0, 0)], fitted(), 50)
    for worn in (gauge, rebooted):
        assert worn.capacity_ah == pytest.approx(2.5, rel=0.03)
        assert worn.soh_pct == pytest.approx(100 * 2.5 / 3, rel=0.03)
        assert worn.resistance_ohm / new.resistance_ohm == pytest.approx(1.5, rel=0.1)
    assert rebooted.soc_pct == pytest.approx(gauge.soc_pct, abs=0.05)


def test_a_cell_that_was_charged_unseen_is_caught_up_with_and_the_shown_soc_does_not_jump():
    cell = BenchCell(soc_pct=40)
    rows = cell.rest(3600, 1)
    cell.soc_pct = 85
    rows += cell.rest(3600, 1)
    shown = np.array([gauge.soc_pct for _, gauge in replay(rows, fitted(), 40)])
    assert shown[-1] == pytest.approx(85, abs=1.5)
    assert abs(np.diff(shown)).max() <= 100 * GLIDE_PER_S + 1e-6


def test_a_glitch_in_the_voltage_changes_nothing_much():
    rows = BenchCell().drive(20, seed=3)
    glitched = [
        row._replace(voltage_v={300: 8.4, 600: 0.2}.get(at, row.voltage_v)) for at, row in enumerate(rows)
    ]
    assert abs(errors(glitched, fitted(), 100) - errors(rows, fitted(), 100)).max() < 0.3


def test_the_uncertainty_is_wide_on_the_flat_curve_and_covers_the_error():
    rows = [row for row in BenchCell("lifepo4").drive(5, seed=5) if row.soc_ref < 60]
    found = [
        (gauge.soc_pct - row.soc_ref, gauge.uncertainty_pct)
        for row, gauge in replay(rows, fitted("lifepo4"), None)
    ]
    error, uncertainty = np.array(found).T
    assert uncertainty[0] > 5 > 2 > uncertainty[-1]
    assert np.mean(abs(error) < 3 * uncertainty) > 0.9


def test_an_unfitted_cell_is_counted_through_bursts_of_80_c():
    cell = BenchCell(soc_pct=90, ohm=0.003)
    rows = [cell.step(0, 0)]
    for _ in range(6):
        rows += [cell.step(1, 240.0) for _ in range(4)] + [cell.step(1, -30.0)] + cell.rest(70, 1)
    assert abs(errors(rows, gauge_settings(plain_cell(resistance_ohm=0.002)), 90)).max() < 0.5


@pytest.mark.parametrize("chemistry", ["li-ion", "lifepo4"])
def test_32_bit_floats_give_the_same_soc(chemistry, monkeypatch):
    rows = biased([row for row in BenchCell(chemistry).drive(5, seed=2, dt_s=1) if row.soc_ref < 80])
    wide = errors(rows, fitted(chemistry), 50)
    # numpy keeps a float32 through arithmetic with Python's numbers, but not through math's functions.
    for module in ("circuit", "track", "model"):
        for name in ("exp", "log", "sqrt"):
            narrowed = lambda x, name=name: getattr(np, name)(np.float32(x))  # noqa: E731
            monkeypatch.setattr(f"bms.estimation.{module}.{name}", narrowed, raising=False)
    narrow_rows = [type(row)(*map(np.float32, row)) for row in rows]
    assert isinstance(last_gauge(narrow_rows[:200], fitted(chemistry), 50).cell._tracks[0].x[0], np.float32)
    assert abs(errors(narrow_rows, fitted(chemistry), 50) - wide).max() < 0.1


@pytest.mark.parametrize("dt_s", [1, 7, 120])
def test_lags_worked_out_once_a_window_match_lags_followed_at_each_step(dt_s):
    history, taus = History(25, 0, 0, 1), np.array([FAST_S, MIDDLE_S, SLOW_S])
    lags, seen = np.zeros(3), []
    for rate_c in np.repeat(np.random.default_rng(0).uniform(-1, 3, 80), 9):
        history.add(dt_s, rate_c, 3.7)
        lags = (lags * taus + rate_c * dt_s) / (taus + dt_s)
        seen.append(lags)
        if history.seconds >= 60:
            assert history.close(25).loads[2:] == pytest.approx(
                np.mean(seen, axis=0), abs=0.04
            )  # 1 % of the swing
            seen = []


@pytest.mark.parametrize(("trusted", "after_pct"), [(True, None), (False, 40)])
def test_a_restart_in_the_middle_of_the_filters_work_loses_no_charge_and_adds_no_jump(trusted, after_pct):
    cell = BenchCell(soc_pct=80)
    gauge = last_gauge([cell.step(0, 0)] + [cell.step(1, 6.0) for _ in range(100)], fitted(), 80)
    gauge.restart(trusted)
    for row in BenchCell(soc_pct=after_pct or cell.soc_pct).rest(200, 1):
        gauge.update(1, 0.0, *[row.voltage_v] * 3, 25)
        assert 100 * gauge.cell.soc == pytest.approx(row.soc_ref, abs=1)
