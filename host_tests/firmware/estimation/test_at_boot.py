"""The stored SOC returns after a reboot, and gives way only where the voltage is informative."""

import numpy as np
import pytest

from bench_cells import CURVES, BenchCell, plain_cell
from bms.estimation.gauge import Gauge
from pack_rig import at, board, run
from packwarden.gauge_settings import gauge_settings


def volts(soc_pct, chemistry="lifepo4"):
    return float(np.interp(soc_pct, *CURVES[chemistry]))


def rested(saved, voltage_v, seconds=0, chemistry="lifepo4", estimator="model"):
    gauge = Gauge(gauge_settings(plain_cell(chemistry), estimator), saved)
    for dt_s in [0] + [5] * (seconds // 5):
        gauge.update(dt_s, 0.0, voltage_v, voltage_v, voltage_v, 25.0)
    return gauge


@pytest.mark.parametrize(
    ("true_pct", "stored_pct", "shown_pct"),
    [(10, 95, 10), (15, 80, 15), (95, 10, 95), (45, 70, 70), (70, 40, 40)],
)
def test_unfitted_lifepo4_keeps_a_stored_soc_only_if_the_voltage_allows_it(true_pct, stored_pct, shown_pct):
    assert rested({"soc_pct": stored_pct}, volts(true_pct)).soc_pct == pytest.approx(shown_pct, abs=0.5)


@pytest.mark.parametrize("true_pct", [8, 20, 50, 80, 95])
def test_unfitted_lifepo4_with_nothing_stored_does_not_drift_to_the_middle(true_pct):
    assert rested(None, volts(true_pct), 1200).soc_pct == pytest.approx(true_pct, abs=12)


@pytest.mark.parametrize("estimator", ["model", "rested"])
@pytest.mark.parametrize("chemistry", CURVES)
def test_a_cell_that_is_still_relaxing_keeps_its_soc(chemistry, estimator):
    rest_v = volts(60, chemistry)
    gauge = rested({"soc_pct": 60}, rest_v, 0, chemistry, estimator)
    gauge.update(1, 15.0, *[rest_v - 0.3] * 3, 25.0)
    saved = gauge.save()
    assert rested(saved, rest_v - 0.2, 0, chemistry, estimator).soc_pct == pytest.approx(60, abs=0.5)
    assert rested(saved, rest_v - 0.35, 0, chemistry, estimator).soc_pct < 10


@pytest.mark.parametrize(("name", "load_a"), [("leadacid-12v", 90), ("diy-4s", 25)])
def test_a_board_that_never_disconnects_loses_little_to_a_power_cut(name, load_a):
    found = run(64, at(1, load_a=load_a), at(60, fault="power_cycle"), on=board(name), rates="slow")
    assert found["final"]["true_soc_pct"] < 76
    assert found["peak"]["soc_error_pct"] < 1.7


@pytest.mark.parametrize("after_c", [0.4, 0.7])
@pytest.mark.parametrize("true_pct", [40, 88])
def test_a_reboot_under_load_on_the_flat_curve_keeps_the_soc(true_pct, after_c):
    cell, settings, saved = (
        BenchCell("lifepo4", true_pct),
        gauge_settings(plain_cell("lifepo4")),
        {"soc_pct": true_pct},
    )
    for rates_c in ([0] + [0.5] * 60, [after_c] * 180):
        gauge = Gauge(settings, saved)
        for step, rate_c in enumerate(rates_c):
            row = cell.step(5, 3 * rate_c)
            gauge.update(5 if step else 0, row.current_a, *[row.voltage_v] * 3, 25.0)
        saved = gauge.save()
    assert gauge.soc_pct == pytest.approx(cell.soc_pct, abs=6)
