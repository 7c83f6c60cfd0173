"""Real cells have plateaus, hysteresis and self-heating that the plant lacks. None may pass for a stuck reading."""

from array import array
from types import SimpleNamespace

import pytest

from bench_cells import DATA, needs_data
from pack_rig import board
from packwarden.board.guard_settings import guards
from packwarden.board.limits import limits_of
from packwarden.board.rates import FULL
from packwarden.cell import load_cell
from packwarden.runtimes.loader import Loader
from packwarden.traces.reader import Trace

pytestmark = needs_data


def first_accusation_s(cell, path, stuck_from_s=None):
    on = board("diy-4s", limits__flows_a=0.05)
    on._cell = load_cell(cell)
    loader, cells = Loader(), SimpleNamespace(mv=array("H", [0]), bleed=[0])
    check = loader.load("bms.safety.stuck_cells").StuckCells(
        guards(on, FULL).keywords["stuck_cells"].arguments[0], cells, limits_of(on, FULL)
    )
    readings, before_s = loader.load("bms.readings").Readings(), None
    for row in Trace(path).rows():
        if stuck_from_s is None or row.time_s < stuck_from_s:
            cells.mv[0] = readings.pack_mv = readings.cell_min_mv = round(1000 * row.voltage_v)
        readings.current_ma, readings.hottest_mc = (
            round(1000 * row.current_a),
            round(1000 * (row.temperature_c or 0)),
        )
        check.observe(readings, round(1000 * (row.time_s - (before_s or row.time_s))))
        before_s = row.time_s
        if readings.stuck_cell:
            return row.time_s
    return None


@pytest.mark.parametrize(
    ("folder", "cell"),
    [
        ("a123_26650", "a123_26650"),
        ("a123_26650", "anr26650m1b"),
        ("panasonic_18650pf", "panasonic_18650pf"),
        ("leadacid_12v", "leadacid-12v"),
    ],
)
def test_no_measured_trace_is_accused(folder, cell):
    found = {path.name: first_accusation_s(cell, path) for path in (DATA / folder).glob("*.csv")}
    assert set(found.values()) == {None}, found


def test_the_same_trace_is_accused_once_its_voltage_is_frozen():
    assert (
        1000
        < first_accusation_s("panasonic_18650pf", DATA / "panasonic_18650pf/dyn_us06_25c.csv", 1000)
        < 1200
    )
