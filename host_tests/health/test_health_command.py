"""`bmsctl health`, from the simulator and from logs."""

import csv
import json
import struct
import zlib

import numpy as np
import pytest

from bms.logbook import blocks
from command_rig import bmsctl, refused
from health_campaign import pack_of
from pack_rig import READY, at, quick, simulate
from packwarden.health import fit_charge
from packwarden.health.curve import Curve
from packwarden.health.figures import Figures
from packwarden.logs.plot import draw_run
from packwarden.logs.reader import Log, Scans
from packwarden.plant.battery import Battery

ODD = [{"index": 23, "resistance_pct": 150}, {"index": 50, "capacity_pct": 85}]
SCENARIO = """board = "diy-4s"
duration_s = 9
[[start.cells]]
index = 3
resistance_pct = 200
[[at]]
t_s = 2
load_a = 6
"""


def health(*words):
    status, out, err = bmsctl("health", *words, "--json")
    assert status == 0, err
    return json.loads(out)


def column(found, key):
    return np.array([cell[key] for cell in found["cells"]], float)


@pytest.fixture(scope="module")
def drive():
    """A log of most of a discharge, and the cells at its end."""
    events = [READY, at(4, vcu="run")] + [
        at(t_s, load_a=(60, 20, 45, 0)[t_s // 7 % 4]) for t_s in range(7, 230, 7)
    ]
    on = quick("hyperloop-64s")
    with simulate(230, *events, on=on, rates="slow", soc_pct=95, cells=ODD).run() as simulation:
        return simulation.world.chips["sd"].log(), simulation.world.battery


@pytest.fixture
def log(drive, tmp_path):
    (tmp_path / blocks.FILE_NAME).write_bytes(drive[0])
    return tmp_path / blocks.FILE_NAME


def released(log, name=b"hyperloop-64s"):
    """As a firmware without the health part writes it."""
    data = log.read_bytes().replace(b"hyperloop-64s", name)
    kept = [
        data[at : at + blocks.CRC_AT]
        for at in range(0, len(data), blocks.SIZE)
        if data[at + 3] != blocks.CURVE
    ]
    log.write_bytes(b"".join(block + struct.pack("<I", zlib.crc32(block)) for block in kept))
    return log


def test_a_log_gives_the_plants_figures_and_ranks_the_odd_cells_first(log, drive, tmp_path):
    found, battery = health(log.parent, "--plot", tmp_path / "cells.svg"), drive[1]
    assert [cell["index"] for cell in found["cells"]] == list(range(1, 65))
    assert column(found, "resistance_ohm") == pytest.approx(battery.ohm, rel=0.15)
    assert column(found, "capacity_ah") == pytest.approx(battery.capacity_as / 3600, rel=0.04)
    assert column(found, "soc_pct") == pytest.approx(battery.soc_pct, abs=2.5)
    assert {cell["leak_a"] for cell in found["cells"]} == {None}
    findings = {cell["index"]: cell["findings"] for cell in found["cells"] if cell["findings"]}
    assert findings == {23: ["cell_resistance"], 50: ["imbalance", "cell_capacity"]}
    assert sorted(found["ranking"][:2]) == [23, 50]
    assert all(f"cell {number}: " in (tmp_path / "cells.svg").read_text() for number in (23, 50))


def test_a_released_log_takes_its_cell_from_the_shipped_board_or_from_the_option(log):
    assert column(health(released(log)), "capacity_ah").argmin() == 49
    found = health(released(log, b"my-own-board!"))
    assert (column(found, "resistance_ohm").argmax(), found["median"]["soc_pct"]) == (22, None)
    assert "add --board BOARD" in found["notes"][0]
    assert column(health(log, "--board", "hyperloop-64s"), "capacity_ah").argmin() == 49
    assert "it has 64 cells" in refused("health", log, "--board", "diy-4s")


def test_a_long_log_shows_a_leak_and_takes_no_bleed_for_one():
    on, time_s = pack_of("nmc-21700", 7), np.arange(0, 86_400, 300.0)
    battery, rows = Battery(on, 80, 25, np.random.default_rng(1)), []
    battery.make_odd(2, 1, 1, 0.084, 0)
    for t_s in time_s:
        battery.drain_as[5] += 90 * (30_000 < t_s < 45_000)
        battery.advance(300, 0, 0)
        rows.append(battery.source_v.round(3))
    unknown, rest = np.full(7, np.nan), 0 * time_s
    cell = fit_charge.KnownCell(Curve.of(on.cell), 16.8, (time_s, time_s.clip(30_000, 45_000)))
    found = Figures("", unknown, unknown, unknown, unknown)
    fit_charge.fit(found, cell, Scans(time_s, rest, np.array(rows), rest, rest + 80), rest)
    assert found.leak_a == pytest.approx(battery.leak_a, abs=0.008)
    assert found.soc_pct == pytest.approx(battery.soc_pct, abs=1)


def test_the_simulator_gives_a_board_at_rest_or_a_scenario_at_its_end(tmp_path):
    at_rest = health("--sim", "diy-4s")
    assert column(at_rest, "soc_pct") == pytest.approx(80, abs=1)
    assert (at_rest["median"]["resistance_ohm"], len(at_rest["notes"])) == (None, 3)
    (tmp_path / "mine.toml").write_text(SCENARIO)
    assert health("--sim", tmp_path / "mine.toml")["cells"][2]["resistance_ohm"] == pytest.approx(
        0.03, rel=0.1
    )
    assert "The worst is cell 3: high resistance." in bmsctl("health", "--sim", tmp_path / "mine.toml").out


def test_a_board_of_one_cell_has_no_such_figures():
    status, out, err = bmsctl("health", "--sim", "leadacid-12v", "--json")
    assert (status, json.loads(out)["cells"], "has no such figures" in err) == (1, [], True)


def test_bad_input_is_refused(log, tmp_path):
    (tmp_path / "notes.txt").write_text("no log")
    for words, complaint in (
        ((log, "--sim", "diy-4s"), "choose one of"),
        (("--sim", "diy-4s", "--run", 1), "--run goes with LOG"),
        ((log, "--run", 2), "it has the runs 1 to 1"),
        ((log, "--plot", log), "would overwrite"),
        ((tmp_path / "notes.txt",), "not a Packwarden log"),
        ((tmp_path / "missing.bin",), "missing.bin"),
        (("--sim", "diy-5s"), 'did you mean "diy-4s"'),
    ):
        assert complaint in refused("health", *words)


def test_log_exports_every_cell_and_its_plot_names_the_lowest(log, drive, tmp_path):
    assert bmsctl("log", log, "--cells-csv", tmp_path / "cells.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "cells.csv").read_text().splitlines()))
    assert len(rows[0]) == 3 + 64 + 32
    resting = [row for row in rows if abs(float(row["current_a"])) < 1][-1]
    assert min(range(1, 65), key=lambda number: float(resting[f"cell_{number}_v"])) == 50
    lowest_v, name = min(
        (float(text), name) for row in rows for name, text in row.items() if name[:5] == "cell_"
    )
    labels = draw_run(Log(log).runs[0]).axes[3].get_legend_handles_labels()[1]
    assert f"cell {name.split('_')[1]}: {lowest_v:.3f} V" in labels
