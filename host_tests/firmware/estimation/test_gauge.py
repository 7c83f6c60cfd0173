"""What the gauge makes of a whole pack."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_cells import CURVES, plain_cell
from bms.estimation import model
from bms.estimation.gauge import Gauge
from packwarden.gauge_settings import ESTIMATORS, gauge_settings

LIMITS = {"cell_min_v": 3.0, "cell_max_v": 4.2, "discharge_a": 40, "charge_a": 12}
FIGURES = ("soc_pct", "uncertainty_pct", "capacity_ah", "soh_pct", "resistance_ohm", "energy_wh")


def volts(soc_pct):
    return float(np.interp(soc_pct, *CURVES["li-ion"]))


def pack(saved, estimator="model"):
    """96s4p of 3 Ah and 30 milliohms."""
    compiled = gauge_settings(plain_cell(), estimator, series=96, parallel=4, limits=LIMITS)
    return Gauge(json.loads(json.dumps(compiled)), saved)


def hold(gauge, seconds, current_a, cells_v, temperature_c=25.0):
    for dt_s in [0] + [1] * seconds:
        gauge.update(dt_s, current_a, *cells_v, temperature_c)
    return gauge


def test_capacity_resistance_and_energy_are_the_packs():
    gauge = hold(pack({"soc_pct": 50}), 10, 0, [volts(50)] * 3)
    assert gauge.capacity_ah == pytest.approx(12)
    assert gauge.resistance_ohm == pytest.approx(0.03 * 96 / 4, rel=0.01)
    mean_v = np.mean([volts(soc) for soc in np.linspace(0, 50, 500)])
    assert gauge.energy_wh == pytest.approx(6 * 96 * mean_v, rel=0.01)
    assert gauge.time_to_empty_s is None
    assert gauge.time_to_full_s is None


def test_the_time_left_follows_the_current():
    draining = hold(pack({"soc_pct": 50}, "counting"), 30, 6, [3.6] * 3)
    # A few points of the charge cannot be had under this load.
    assert (draining.time_to_empty_s, draining.time_to_full_s) == (pytest.approx(0.94 * 3570, rel=0.05), None)
    filling = hold(pack({"soc_pct": 75}, "counting"), 30, -6, [4.0] * 3)
    assert (filling.time_to_empty_s, filling.time_to_full_s) == (None, pytest.approx(1770, abs=10))


@pytest.mark.parametrize(
    ("cells_pct", "shown_pct"),
    [((2, 20, 20), 0), ((80, 80, 100), 100), ((89, 90, 91), 90), ((30, 50, 50), 38)],
)
def test_the_pack_is_empty_with_its_lowest_cell_and_full_with_its_highest(cells_pct, shown_pct):
    gauge = hold(pack({"soc_pct": cells_pct[1]}), 900, 0, [volts(soc) for soc in cells_pct])
    assert gauge.soc_pct == pytest.approx(shown_pct, abs=0.2 if cells_pct[0] == 89 else 4.5)
    assert pack(gauge.save()).soc_pct == pytest.approx(gauge.soc_pct, abs=0.1)


def test_a_cell_that_only_sags_under_load_is_not_taken_for_an_empty_one():
    even, sagging = (hold(pack({"soc_pct": 60}), 50, 24, [low_v, 3.6, 3.6]) for low_v in (3.6, 3.4))
    assert sagging.soc_pct == even.soc_pct


def test_the_allowed_current_keeps_the_extreme_cells_inside_their_limits():
    gauge = hold(pack({"soc_pct": 50}), 0, 0, [3.7] * 3)
    assert (gauge.discharge_limit_a, gauge.charge_limit_a) == (40, 12)
    gauge.update(1, 0, 3.09, 3.7, 4.17, 25)
    assert 0.7 * 12 < gauge.discharge_limit_a < 12  # 90 mV over 30 milliohms, four cells side by side
    assert 0.7 * 4 < gauge.charge_limit_a < 4
    gauge.update(1, 0, 2.9, 3.7, 4.3, 25)
    assert (gauge.discharge_limit_a, gauge.charge_limit_a) == (0, 0)


@pytest.mark.parametrize(
    ("temperature_c", "allowed"), [(-1, (40, 0)), (42.5, (40, 6)), (50, (40, 0)), (61, (0, 0))]
)
def test_the_allowed_current_falls_to_nothing_at_the_temperature_limits(temperature_c, allowed):
    gauge = hold(pack({"soc_pct": 50}), 5, 0, [3.7] * 3, temperature_c)
    assert (gauge.discharge_limit_a, gauge.charge_limit_a) == pytest.approx(allowed)


def test_counting_in_32_bits_does_not_lose_a_standby_current():
    gauge = pack({"soc_pct": 90}, "counting")
    for _ in range(20_000):
        gauge.update(np.float32(1), np.float32(0.001), 4.0, 4.0, 4.0, 25)
    assert 90 - gauge.soc_pct == pytest.approx(100 * 20 / 3600 / 12, rel=0.01)


@pytest.mark.parametrize(
    "saved", [None, [], {"soc_pct": "full"}, {"soc_pct": math.nan, "soh_pct": 0}, {"soc_pct": 5, "format": 2}]
)
def test_a_damaged_store_gives_way_to_the_voltage(saved):
    assert hold(pack(saved), 0, 0, [volts(70)] * 3).soc_pct == pytest.approx(70)


STEP = st.tuples(
    st.sampled_from([0, 0.001, 1, 1, 61, 1e4, 1e7]),
    st.floats(-500, 500),
    st.floats(0, 6),
    st.floats(-60, 130),
)


@settings(max_examples=150, deadline=None)
@given(st.sampled_from(list(ESTIMATORS)), st.lists(STEP, min_size=1, max_size=30))
def test_no_readings_make_a_figure_impossible(estimator, steps):
    gauge = pack({"soc_pct": 50}, estimator)
    for dt_s, current_a, mean_v, temperature_c in steps:
        gauge.update(dt_s, current_a, 0.9 * mean_v, mean_v, 1.1 * mean_v, temperature_c)
        assert all(math.isfinite(getattr(gauge, name)) for name in FIGURES)
        assert 0 <= gauge.soc_pct <= 100
        assert 0 <= gauge.discharge_limit_a <= 40
    json.dumps(gauge.save(), allow_nan=False)


def test_only_the_named_estimator_is_loaded_and_nothing_heavy():
    script = (
        "import sys; from packwarden.cell import load_cell; from packwarden.gauge_settings import gauge_settings;"
        "from bms.estimation.gauge import Gauge; Gauge(gauge_settings(load_cell('a123_26650'), 'counting'), None);"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "bms.estimation.counting" in loaded
    assert not loaded & {"bms.estimation.model", "bms.estimation.leadacid", "scipy", "matplotlib"}


@pytest.mark.parametrize(("cells_pct", "shown_pct"), [([85] * 6 + [100], 98), ([45] * 6 + [0], 0)])
def test_one_cell_on_a_knee_does_not_make_the_others_look_unbalanced(cells_pct, shown_pct):
    cells_v = np.interp(cells_pct, *CURVES["lifepo4"])
    gauge = Gauge(gauge_settings(plain_cell("lifepo4"), series=7), {"soc_pct": np.mean(cells_pct)})
    hold(gauge, 0, 0, [np.median(cells_v)] * 3)
    hold(gauge, 900, 0, [cells_v.min(), cells_v.mean(), cells_v.max()])
    assert gauge.soc_pct == pytest.approx(shown_pct, abs=5)
    assert gauge.save()["below_pct" if shown_pct else "above_pct"] < 10


def test_a_boards_gauge_shows_the_window_that_it_is_given_and_keeps_it_over_a_reboot():
    compiled = gauge_settings(plain_cell())
    gauge = Gauge(compiled, {"soc_pct": 50, "below_pct": 21.5, "above_pct": 0.4}, model.Estimator)
    assert hold(gauge, 300, 0, [3.0, volts(50), 4.2]).soc_pct == pytest.approx(37.5, abs=0.1)
    gauge.set_window(0.1, 0.5)
    assert hold(gauge, 600, 0, [volts(50)] * 3).soc_pct == pytest.approx(80, abs=0.2)
    assert gauge.cell.soc == pytest.approx(0.5, abs=0.001)
    assert Gauge(compiled, gauge.save(), model.Estimator).soc_pct == pytest.approx(80, abs=0.2)
