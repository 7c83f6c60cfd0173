"""bmsctl replay and score, as commands."""

import json
import tracemalloc

import numpy as np
import pytest

from bench_cells import BenchCell, lab_traces, write_trace
from packwarden.cli import main
from packwarden.gauge_settings import ESTIMATORS

CELL = "capacity_ah = 3\n[ocv]\nsoc_pct = [0, 10, 50, 100]\nvoltage_v = [3.0, 3.45, 3.7, 4.19]\n"


@pytest.fixture
def replay(tmp_path):
    (tmp_path / "cell.toml").write_text(CELL)

    def replay(rows, *flags):
        trace, out = write_trace(tmp_path / "trace.csv", rows), tmp_path / "out.csv"
        status = main(["replay", trace, "--cell", str(tmp_path / "cell.toml"), "--out", str(out), *flags])
        return np.genfromtxt(out, delimiter=",", names=True) if status == 0 else status

    return replay


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_writes_a_row_for_each_row_read(replay, estimator):
    rows = BenchCell().drive(70)
    out = replay(rows, "--estimator", estimator, "--soc0", "100")
    assert out.dtype.names[:3] == ("time_s", "soc_pct", "capacity_ah")
    assert list(out["time_s"]) == [row.time_s for row in rows]
    assert out["soc_pct"][-1] == pytest.approx(70, abs=1.5)


def test_counting_keeps_a_wrong_start_and_is_scored_against_soc_ref(replay, capsys, tmp_path):
    plot = tmp_path / "replay.svg"
    replay(BenchCell().drive(50), "--estimator", "counting", "--soc0", "90", "--json", "--plot", str(plot))
    assert json.loads(capsys.readouterr().out)["rmse_pct"] == pytest.approx(10)
    assert "soc_ref" in plot.read_text()


def test_without_a_guess_it_starts_from_the_voltage(replay):
    assert replay(BenchCell(soc_pct=50).rest(30))["soc_pct"][0] == pytest.approx(50, abs=0.3)


def test_the_estimate_uses_neither_soc_ref_nor_later_rows(replay):
    rows = BenchCell().drive(30)
    blind = [row._replace(soc_ref=50.0) for row in rows[:400]]
    assert list(replay(blind)["soc_pct"]) == list(replay(rows)["soc_pct"][:400])


def test_memory_does_not_grow_with_the_trace(replay, tmp_path):
    replay(BenchCell().rest(100))
    peaks = []
    for seconds in (600, 6000):
        trace = write_trace(tmp_path / "long.csv", BenchCell().rest(seconds, 1))
        tracemalloc.start()
        assert (
            main(["replay", trace, "--cell", str(tmp_path / "cell.toml"), "--out", str(tmp_path / "o.csv")])
            == 0
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 100_000


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--soc0", "101"], "from 0 to 100"),
        (["--soc0", "nan"], "from 0 to 100"),
        (["--estimator", "countng"], 'did you mean "counting"'),
        (["--cell", "leadacid-12v"], "spans 10.5 to 12.7 V"),
        (["--plot", "plot.doc"], "must end in one of"),
    ],
)
def test_a_bad_flag_is_refused_and_nothing_is_written(replay, capsys, tmp_path, flags, cause):
    assert replay(BenchCell().rest(30), *flags) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()


def test_score_leaves_the_scored_trace_out_of_its_fit(tmp_path, capsys):
    for at, rows in enumerate(lab_traces()):
        write_trace(tmp_path / f"lab_{at}.csv", rows)
    write_trace(tmp_path / "dyn_like.csv", BenchCell(temperature_c=10).drive(10, seed=4))
    assert main(["score", str(tmp_path), "--json"]) == 0
    (report,) = json.loads(capsys.readouterr().out)["folders"]
    assert report["capacity_ah"] == pytest.approx(3)
    assert report["rmse_pct"]["wrong_start"]["counting"] > 25
    assert report["rmse_pct"]["wrong_start"]["model"] < 1
    for name in ("lab_1.csv", "lab_2.csv", "lab_0.csv"):
        (tmp_path / name).unlink()
    write_trace(tmp_path / "rest.csv", BenchCell().rest(600))
    assert main(["score", str(tmp_path)]) == 2  # only the scored trace could have given a cell
