"""The gauge on a cell known only from steady discharges, or from a datasheet. `make gauge` tries other cells."""

import json
import math
import random
from functools import cache
from pathlib import Path
from statistics import fmean

import pytest

from bench_cells import BenchCell, lab_traces, plain_cell, steady_discharges, with_offset
from packwarden.cli import main
from packwarden.fitting.fit import fit_cell
from packwarden.fitting.windows import windows_of
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.benchmark import runs_of, score_run, score_trace

CASES = Path(__file__).parents[2] / "cases" / "limits"


def fit(traces):
    return fit_cell([windows_of("test", rows, 3.0) for rows in traces], 3.0).cell


@cache
def from_discharges(chemistry, count=4):
    return fit(steady_discharges(chemistry)[:count])


@pytest.mark.parametrize("ohm", [0.023, 0.03, 0.04])
@pytest.mark.parametrize("chemistry", ["li-ion", "lifepo4"])
def test_steady_discharges_are_enough_for_driving_a_cell_even_of_another_resistance(chemistry, ohm):
    found = runs_of(
        BenchCell(chemistry, ohm=ohm).drive(5, seed=3), gauge_settings(from_discharges(chemistry))
    )
    assert found["true_start"][0].rmse_pct < 1.2
    assert found["wrong_start"][0].rmse_pct < 1.2
    for condition in ("true_start", "wrong_start", "woken"):
        assert fmean(run.covered_pct for run in found[condition]) > 90


@pytest.mark.parametrize("chemistry", ["li-ion", "lifepo4"])
def test_faster_discharges_improve_on_the_slow_one_alone(chemistry):
    drives = [BenchCell(chemistry).drive(5, seed) for seed in (3, 4, 5)]

    def mean(count, condition):
        return fmean(
            score_trace(rows, gauge_settings(from_discharges(chemistry, count)))[condition] for rows in drives
        )

    assert mean(4, "woken") < min(8, mean(1, "woken"))
    assert mean(4, "true_start") < 0.6  # with either fit, the gauge keeps close to the exact count


def test_a_fit_claims_no_more_accuracy_than_its_traces_have_tested():
    models = [
        from_discharges("lifepo4", 1).model,
        from_discharges("lifepo4").model,
        fit(lab_traces("lifepo4")).model,
    ]
    slow, steady, driven = (model.load_error[6] for model in models)
    assert slow > 2 * steady > 6 * driven
    assert [model.hysteresis_error > 0 for model in models] == [True, True, False]
    assert [model.curve_error_pct > 0 for model in models] == [True, True, False]


def test_two_winter_days_with_a_datasheets_curve(tmp_path, capsys):
    cell, trace, out = str(CASES / "lf280k.toml"), str(CASES / "winter-2d.csv"), str(tmp_path / "soc.csv")
    assert main(["replay", trace, "--cell", cell, "--soc0", "60", "--out", out, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["worst_error_pct"] < 2
    assert found["within_2_sd_pct"] > 90


def winter_weeks(chemistry, hysteresis_v):
    """A house with a weak sun, whose battery is never full or empty."""
    cell, chance = BenchCell(chemistry, soc_pct=60, temperature_c=10), random.Random(2)
    cell.hysteresis_v = hysteresis_v
    rows = [cell.step(0, 0.03)]
    for _ in range(14):
        sun_c = chance.uniform(0.04, 0.14)
        for hour in (step / 6 for step in range(144)):
            rate_c = (0.04 if 17 <= hour < 22 else 0.014) * chance.uniform(0.6, 1.4)
            rate_c -= sun_c * math.sin(math.pi * (hour - 8) / 8) * (8 < hour < 16)
            rows.append(cell.step(600, 3 * rate_c if 20 < cell.soc_pct - 100 * rate_c / 6 < 90 else 0.001))
    return rows


@pytest.mark.parametrize(("offset_c", "most"), [(0, 2), (0.001, 3.5), (-0.001, 3.5)])
@pytest.mark.parametrize(
    ("chemistry", "hysteresis_v"), [("li-ion", 0.004), ("lifepo4", 0.005), ("lifepo4", 0.02)]
)
def test_two_winter_weeks_with_a_datasheets_curve(chemistry, hysteresis_v, offset_c, most):
    rows = with_offset(winter_weeks(chemistry, hysteresis_v), 3 * offset_c)
    score = score_run(rows, gauge_settings(plain_cell(chemistry)), 60)
    assert score.rmse_pct < most
    assert score.covered_pct > 90
