"""Each emergency leaves its cause, every cell, and the samples around it."""

import json

import numpy as np
import pytest

from command_rig import bmsctl, refused
from pack_rig import at, simulate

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
