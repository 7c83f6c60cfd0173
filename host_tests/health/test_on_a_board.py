"""The health part in the whole firmware: its warnings, its saved tables, and readings that it must not believe."""

import json
from pathlib import Path

import pytest

from bms import stored
from pack_rig import READY, at, board, quick, run, simulate, with_monitor
from packwarden.board import checks
from packwarden.board.compiler import compile_board
from packwarden.board.loading import load_board
from packwarden.device import asking
from packwarden.health import from_board
from packwarden.health.figures import FINDINGS
from packwarden.sim.report import report
from pico_rig import need_unix_port

RACE = Path(__file__).parents[1] / "cases" / "race" / "board.toml"
SWAPPED = [90] * 42 + [30] * 14 + [90] * 84
RESISTIVE = [{"index": 2, "resistance_pct": 150}]
DRIVE = [at(2 + t_s, load_a=amps) for t_s, amps in enumerate([8, 8, 2, 0, 6, 0])]


def named(warnings):
    return [(row["code"], row["index"]) for row in warnings if row["code"] in FINDINGS]


def figures(simulation):
    return from_board.fetch(asking.on_simulation(simulation), "test")


def test_a_swapped_segment_is_named_at_once_and_the_soc_is_its_own():
    found = run(30, on=load_board(RACE), rates="slow", stored_soc_pct=90, cell_soc_pct=SWAPPED)
    (warning,) = found["warnings"]
    assert (warning["code"], 43 <= warning["index"] <= 56, warning["t_s"] < 5) == ("imbalance", True, True)
    assert found["final"]["soc_pct"] == pytest.approx(30, abs=4)


def test_after_a_reboot_the_soc_is_still_the_low_cells():
    events = [at(1, request="run"), at(9, request="stop"), at(14, fault="power_cycle")]
    found = run(16, *events, on=board("esp32-14s"), rates="slow", cell_soc_pct=[90] * 13 + [30])
    assert named(found["warnings"]) == [("imbalance", 14)] * 2
    assert found["final"]["soc_pct"] == pytest.approx(30, abs=4)


@pytest.mark.parametrize(("load", "rates"), [("propulsion", "slow"), ("levitation", "full")])
def test_a_resistive_cell_is_named_through_switching_spikes_and_measured(load, rates):
    events, odd = [READY, at(4, vcu="run"), at(5, load=load)], [{"index": 50, "resistance_pct": 150}]
    with simulate(18, *events, on=quick("hyperloop-64s"), rates=rates, cells=odd).run() as simulation:
        assert named(simulation.history.warnings) == [("cell_resistance", 50)]
        assert figures(simulation).resistance_ohm == pytest.approx(simulation.world.battery.ohm, rel=0.15)


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_what_was_learned_outlasts_a_reboot(runtime):
    if runtime == "micropython":
        need_unix_port()
    events = [*DRIVE, at(14, fault="power_cycle")]
    with simulate(17, *events, on=board("diy-4s"), cells=RESISTIVE, runtime=runtime).run() as simulation:
        assert named(simulation.history.warnings) == [("cell_resistance", 2)] * 2
        assert simulation.history.warnings[-1]["t_s"] > 14
        assert figures(simulation).resistance_ohm == pytest.approx(simulation.world.battery.ohm, rel=0.1)


@pytest.mark.parametrize(
    "saved",
    [
        {},  # as released
        {
            "health": [[1, [4]], [9000, 9, 9, 1, 0, 1], [0], [0, 1]]
        },  # a firmware without tables has saved since
        {"health": [[1, [5]], [9000, 9, 9, 1, 0, 1], [0], [0, 1]]},
        {"health": [[2, [4]], "of a later format"]},
    ],
)
def test_a_state_without_fitting_tables_starts_afresh(saved):
    files = {"state.json": stored.encode({"gauge": {"soc_pct": 80}} | saved)}
    with simulate(2, on=board("diy-4s"), files=files).run() as simulation:
        assert simulation.history.faults == simulation.history.warnings == []
        assert figures(simulation).as_json()["median"]["resistance_ohm"] is None


@pytest.mark.parametrize(
    "upset",
    [
        {"fault": "open_wire", "index": 20},
        {"fault": "open_bottom_wire", "index": 2},
        {"fault": "chain_cut", "index": 2},
        {"fault": "chain_corrupt", "share": 0.05},
        {"fault": "board_frozen", "index": 2},
        {"fault": "board_restart", "index": 2},
        {"fault": "cell_stuck", "index": 20},
        {"fault": "thermistor_open", "index": 3},
        {"fault": "current_sensor_open"},
        {"cell": 20, "cell_v": 4.4},
    ],
    ids=lambda upset: str(upset.get("fault", "forced")),
)
def test_a_broken_reading_blames_no_cell_and_leaves_the_soc(upset):
    events = [READY, at(4, vcu="run"), at(6.95, for_s=5, **upset)]
    events += [at(t_s, load_a=60 * (t_s % 2)) for t_s in range(5, 10)]
    found = run(22, *events, on=with_monitor("bq79616", pack__series=32, link__safe_v=20), rates="slow")
    assert named(found["warnings"]) == []
    assert found["final"]["soc_pct"] == pytest.approx(found["final"]["true_soc_pct"], abs=1)


def test_switched_off_it_is_not_loaded_and_the_soc_still_follows_the_lowest_cell():
    off = board("diy-4s", health__enabled=False)
    assert "health" not in compile_board(off)["parts"]
    assert "health" not in compile_board(board("leadacid-12v"))["parts"]
    with simulate(300, on=off, rates="slow", cell_soc_pct=[50, 50, 30, 50]).run() as simulation:
        assert report(simulation)["final"]["soc_pct"] < 40
        assert "health.enabled = false" in simulation.ask("health()")


def test_a_board_file_sets_the_levels():
    for level_pct, expected in ((None, [("imbalance", 3)]), (15, [])):
        found = run(2, on=board("diy-4s", health__imbalance_pct=level_pct), cell_soc_pct=[50, 50, 39, 50])
        assert named(found["warnings"]) == expected


def test_the_repl_and_status_name_the_cell():
    with simulate(14, *DRIVE, on=board("diy-4s"), cells=RESISTIVE).run() as simulation:
        (warning,) = json.loads(simulation.ask("report()"))["warnings"]
        rows = [line.split() for line in simulation.ask("health()").splitlines()[2:]]
    assert "a cell has a high resistance (cell 2, " in warning["reason"]
    assert [int(row[2]) for row in rows] == pytest.approx([-11, 33, -11, -11], abs=4)


@pytest.mark.parametrize(
    ("name", "learns"), [("hyperloop-192s", True), ("esp32-14s", True), ("hyperloop-192s-esp32", False)]
)
def test_it_is_on_by_default_where_the_heap_has_room(name, learns):
    assert ("health" in compile_board(board(name))["parts"]) == learns
    assert any("health is not learned" in note for note in checks.notes(board(name))) != learns
