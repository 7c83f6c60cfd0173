"""leadacid-12v: a gauge with no switches."""

import json

import pytest

from command_rig import bmsctl
from pack_rig import at, board, codes, simulate
from packwarden.sim.report import report


def gauge(duration_s, *events, **options):
    return simulate(duration_s, *events, on=board("leadacid-12v"), **options)


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_volts_amps_and_a_temperature_below_zero_read_right(runtime):
    with gauge(4, at(2, load_a=-20), runtime=runtime, soc_pct=60, temperature_c=-10.5) as simulation:
        truth = report(simulation.run())["final"]
        shown = json.loads(simulation.ask("report()"))
    assert shown["state"] == "monitoring"
    assert shown["pack_v"] == pytest.approx(truth["pack_v"], abs=0.015)
    assert shown["current_a"] == pytest.approx(-20, abs=0.35)
    assert shown["coldest_c"] == pytest.approx(-10.5, abs=0.1)


@pytest.mark.parametrize(("soc_pct", "temperature_c"), [(25, 25), (70, 25), (70, -10)])
def test_it_starts_from_the_rested_voltage(soc_pct, temperature_c):
    with gauge(3, soc_pct=soc_pct, temperature_c=temperature_c, stored_soc_pct="none") as simulation:
        assert simulation.run().history.soc_pct == pytest.approx(soc_pct, abs=1)


def test_it_counts_with_peukerts_law_and_goes_on_after_an_alarm():
    alarm = at(100, sensor=1, temperature_c=70)
    with gauge(362, at(2, load_a=48), alarm, rates="slow", soc_pct=90) as simulation:
        found = report(simulation.run())
    assert codes(found) == ["overtemperature"]
    assert found["final"]["soc_pct"] == pytest.approx(90 - 10 * 20**0.1, abs=0.2)


def test_an_open_shunt_wire_is_named_and_not_counted():
    with gauge(30, at(3, fault="current_sensor_open"), rates="slow") as simulation:
        found = report(simulation.run())
    assert (codes(found), found["final"]["soc_pct"]) == (["sensor"], pytest.approx(80, abs=0.01))


def test_it_logs_ten_times_a_second(tmp_path):
    with gauge(6, at(2, load_a=12)) as simulation:
        (tmp_path / "log.bin").write_bytes(simulation.run().world.chips["sd"].log())
    status, _, error = bmsctl("log", tmp_path / "log.bin", "--out", tmp_path / "log.csv")
    assert status == 0, error
    rows = (tmp_path / "log.csv").read_text().splitlines()
    assert len(rows) > 50
