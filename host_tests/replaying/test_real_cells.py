"""The published figures, on real measurements. `bmsctl score` gives the whole table."""

import numpy as np
import pytest

from bench_cells import DATA, needs_data
from packwarden.cell import load_cell
from packwarden.cli import main
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.benchmark import score_folder
from packwarden.replaying.run import replay
from packwarden.traces.reader import Trace

pytestmark = needs_data


def capacity_error(tmp_path, fitted_to, capacity_ah, trace, measured):
    cell, out = str(tmp_path / "cell.toml"), tmp_path / "out.csv"
    assert main(["fit", str(fitted_to), "--capacity-ah", capacity_ah, "--out", cell]) == 0
    assert main(["replay", str(trace), "--cell", cell, "--out", str(out)]) == 0
    time_s, learned_ah = np.loadtxt(out, delimiter=",", skiprows=1, usecols=(0, 2), unpack=True)
    return np.mean(abs(np.interp(measured[0], time_s, learned_ah) / measured[1] - 1))


@pytest.mark.parametrize(
    ("name", "floors"), [("panasonic_18650pf", (0.8, 1.0, 1.2, 2.0)), ("a123_26650", (1.5, 1.5, 4.0, 5.0))]
)
def test_cells_fitted_without_the_scored_trace_reach_the_figures(name, floors):
    _, traces = score_folder(DATA / name, None, estimators=("model",))
    means = np.mean([[score["model"] for score in scores.values()] for scores in traces.values()], axis=0)
    assert (means <= floors).all(), means


@pytest.mark.parametrize(("name", "floor"), [("panasonic_18650pf", 0.1), ("a123_26650", 0.8)])
def test_counting_with_a_shipped_cell_follows_the_testers_own_counter(name, floor):
    settings, paths = gauge_settings(load_cell(name), "counting"), list((DATA / name).glob("dyn_*.csv"))
    assert paths
    for path in paths:
        errors = [gauge.soc_pct - row.soc_ref for row, gauge in replay(Trace(path).rows(), settings, 100)]
        assert np.sqrt(np.mean(np.square(errors))) <= floor, path


def test_the_capacity_of_an_ageing_cell_is_followed_within_3_percent(tmp_path):
    folder = DATA / "nasa_b0005"
    measured = np.loadtxt(folder / "capacity.csv", delimiter=",", skiprows=1, unpack=True)
    assert capacity_error(tmp_path, folder / "new.csv", "1.8565", folder / "ageing.csv", measured) < 0.03


def test_the_lead_acid_method_finds_the_capacity_within_5_percent_from_a_wrong_label(tmp_path):
    trace = DATA / "leadacid_12v" / "cycles.csv"
    hours = np.array([7.7, 31.9, 57.5, 102.1, 136.1, 174.9, 236.2]) + 0.1
    measured = (3600 * hours, [19.74, 19.84, 19.67, 19.28, 18.97, 18.29, 18.46])
    assert capacity_error(tmp_path, trace, "22", trace, measured) < 0.05
