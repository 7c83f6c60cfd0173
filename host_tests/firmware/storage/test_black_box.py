"""Each emergency leaves its cause, every cell, and the samples around it."""

import json

import numpy as np
import pytest

from command_rig import bmsctl, refused
from pack_rig import at, board, simulate

SCENARIO = """
board = "hyperloop-192s"
duration_s = 9
[[at]]
t_s = 0.5
vcu = "ready"
[[at]]
t_s = 6.9
load_a = 40
cell = 7
cell_v = 3.5
sensor = 2
temperature_c = -3
[[at]]
t_s = 7
load_a = 300
[[at]]
t_s = 8.8
fault = "power_cycle"
"""


def test_a_record_holds_200_ms_before_and_50_ms_after_at_5_khz_and_outlives_a_power_cut(tmp_path):
    scenario, csv, plot = tmp_path / "trip.toml", tmp_path / "box.csv", tmp_path / "box.png"
    scenario.write_text(SCENARIO)
    record = json.loads(
        bmsctl("blackbox", "--scenario", scenario, "--json", "--out", csv, "--plot", plot).out
    )
    assert (record["fault"]["code"], record["state"]) == ("overcurrent", "active")
    assert (len(record["cells_v"]), record["cells_v"][6], record["temperatures_c"][1]) == (192, 3.5, -3)
    time_s, current_a, link_v = np.loadtxt(csv, delimiter=",", skiprows=1).T
    assert (time_s[0], len(time_s), np.diff(time_s).max()) == (-0.2, 1250, pytest.approx(0.0002))
    for from_s, to_s, amps in ((-0.2, -0.11, 0), (-0.09, -0.001, 40), (0, 0.01, 300), (0.02, 0.05, 0)):
        assert current_a[(from_s <= time_s) & (time_s < to_s)] == pytest.approx(amps, abs=1.5)
    assert link_v[0] == pytest.approx(768, abs=3)
    assert plot.stat().st_size > 10_000
    assert "there is no record 2" in refused("blackbox", 2, "--scenario", scenario)


def test_the_repl_lists_the_last_eight_and_shows_one():
    events = [
        at(0.5 + n + 0.6 * late, request=name)
        for n in range(10)
        for late, name in enumerate(("emergency", "reset"))
    ]
    with simulate(11, *events).run() as simulation:
        assert [int(line.partition(":")[0]) for line in simulation.ask("blackbox()").splitlines()] == list(
            range(3, 11)
        )
        assert "-200 ms" in simulation.ask("blackbox(10)")
        assert "no such record" in simulation.ask("blackbox(2)")


def records_after(duration_s, *events, **options):
    with simulate(duration_s, *events, **options).run() as simulation:
        found = json.loads(simulation.ask('report("records")', 0.3))["records"]
    return [(record["number"], record["fault"]["code"]) for record in found]


@pytest.mark.parametrize("name", ["esp32-14s", "example-96s4p", "diy-4s", "charger-2s"])
def test_a_hang_leaves_one_record_however_often_the_board_restarts_afterwards(name):
    events = at(0.5, request="run"), at(2, fault="hang"), at(5, fault="power_cycle")
    assert records_after(6.5, *events, on=board(name)) == [(1, "watchdog")]


def test_so_does_a_hang_in_an_emergency():
    events = at(0.5, request="emergency"), at(2, fault="hang")
    assert records_after(4.5, *events, on=board("esp32-14s")) == [(1, "operator"), (2, "watchdog")]


@pytest.mark.parametrize("cut_s", [2.01, 2.2, 2.325, 2.35, 2.375, 2.4, 2.45])
def test_a_power_cut_at_any_moment_after_a_fault_in_a_run_leaves_a_cause(cut_s):
    events = at(0.5, request="run"), at(2, request="emergency"), at(cut_s, fault="power_cycle")
    assert records_after(4.5, *events, on=board("esp32-14s")) in ([(1, "power_loss")], [(1, "operator")])


def test_the_record_of_a_power_cut_can_be_shown_and_plotted(tmp_path):
    scenario, plot = tmp_path / "cut.toml", tmp_path / "box.png"
    events = 'at = [{ t_s = 0.5, request = "run" }, { t_s = 2, fault = "power_cycle" }]'
    scenario.write_text(f'board = "esp32-14s"\nduration_s = 4.5\n{events}')
    record = json.loads(bmsctl("blackbox", "--scenario", scenario, "--json", "--plot", plot).out)
    assert (record["fault"]["code"], record["cells_v"][0]) == ("power_loss", pytest.approx(4.02, abs=0.01))
    assert plot.stat().st_size > 10_000
