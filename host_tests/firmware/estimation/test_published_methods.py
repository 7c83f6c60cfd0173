"""The anchored and lead-acid methods do what their reports describe."""

import pytest

from bench_cells import plain_cell
from bms.estimation.gauge import Gauge
from packwarden.cell import load_cell
from packwarden.gauge_settings import gauge_settings


def run(gauge, hours, current_a, voltage_v, temperature_c=25):
    for _ in range(round(60 * hours)):
        gauge.update(60, current_a, voltage_v, voltage_v, voltage_v, temperature_c)
    return gauge.soc_pct


def anchored(saved=None):
    gauge = Gauge(gauge_settings(plain_cell("lifepo4", 60.0, 0.002), "anchored", series=7), saved)
    gauge.update(0, 0, 3.34, 3.34, 3.34, 25)
    return gauge


def lead_acid(voltage_v, saved=None, current_a=0.0, temperature_c=25):
    gauge = Gauge(gauge_settings(load_cell("leadacid-12v"), "leadacid"), saved)
    gauge.update(0, current_a, voltage_v, voltage_v, voltage_v, temperature_c)
    return gauge


def test_anchored_boots_at_half_and_counts():
    gauge = anchored()
    assert gauge.soc_pct == 50
    assert run(gauge, 0.5, 30, 3.2) == pytest.approx(25)


def test_anchored_holds_at_98_and_1_until_a_cell_reaches_the_end():
    gauge = anchored()
    assert run(gauge, 2, -20, 3.5) == pytest.approx(98)
    assert anchored(gauge.save()).soc_pct == pytest.approx(98)
    gauge.update(1, -20, 3.4, 3.5, 3.7, 25)
    assert gauge.soc_pct == 100
    assert run(gauge, 1 / 60, 36, 3.3) == pytest.approx(99)
    assert run(gauge, 2, 60, 3.0) == pytest.approx(1)
    gauge.update(1, 180, 2.7, 3.0, 3.1, 25)
    assert gauge.soc_pct == 0
    assert run(gauge, 0.5, -20, 3.3) == pytest.approx(100 / 6)


def test_anchored_is_set_by_an_end_voltage_whatever_the_count():
    gauge = anchored({"soc_pct": 40})
    gauge.update(1, -20, 3.3, 3.4, 3.71, 25)
    assert gauge.soc_pct == 100


@pytest.mark.parametrize(
    ("voltage_v", "soc_pct"), [(12.7, 100), (12.46, 85), (12.06, 50), (11.31, 10), (10.5, 0)]
)
def test_lead_acid_starts_from_the_table(voltage_v, soc_pct):
    assert lead_acid(voltage_v).soc_pct == pytest.approx(soc_pct)


def test_lead_acid_corrects_the_first_voltage_for_load_and_temperature():
    assert lead_acid(12.06 - 0.12 - 0.03, current_a=10, temperature_c=0).soc_pct == pytest.approx(50)


def test_lead_acid_follows_peukert_in_discharge_and_an_efficiency_in_charge():
    assert run(lead_acid(12.7), 10, 2.4, 12.2) == pytest.approx(50)
    assert run(lead_acid(12.7), 1, 24, 12.0) == pytest.approx(100 - 50 * 10**0.1)
    assert run(lead_acid(12.06), 1, -4.8, 13.0) == pytest.approx(59.5)


def test_lead_acid_rereads_the_voltage_only_after_a_long_rest():
    gauge = lead_acid(12.06)
    assert run(gauge, 1, 0, 12.2) == pytest.approx(50)
    assert run(gauge, 1, 0, 12.2) == pytest.approx(60)


def test_lead_acid_learns_health_from_a_whole_pass_even_across_a_reboot():
    gauge = lead_acid(12.7)
    run(gauge, 8, 2.4, 12.2)
    gauge = lead_acid(12.1, gauge.save())
    run(gauge, 8, 2.4, 11.5)
    assert run(gauge, 1 / 60, 2.4, 10.5) == 0
    assert gauge.soh_pct == pytest.approx(80, abs=0.2)


def test_lead_acid_learns_from_empty_to_full_but_not_from_half_a_pass():
    gauge = lead_acid(12.06)
    run(gauge, 5, 2.4, 11.5)
    run(gauge, 1 / 60, 2.4, 10.5)
    assert gauge.soh_pct == 100
    run(gauge, 9, -4.8, 14.0)
    assert run(gauge, 0.05, -0.5, 14.4) == 100
    assert gauge.soh_pct == pytest.approx(90 * 0.95, abs=0.2)


def test_cranking_an_engine_does_not_empty_the_lead_acid_gauge():
    gauge = lead_acid(12.7)
    for _ in range(5):
        gauge.update(1, 100, 10.0, 10.0, 10.0, 25)
    assert gauge.soc_pct > 99
