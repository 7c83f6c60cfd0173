"""[[start.cells]]: the plant's cells differ as the scenario says."""

import numpy as np
import pytest

from command_rig import refused
from pack_rig import at, board, simulate

HEAD = 'board = "diy-4s"\nduration_s = 1\n'


def cells_after(duration_s, *events, odd, **start):
    with simulate(
        duration_s, *events, on=board("diy-4s"), rates="slow", cells=odd, **start
    ).run() as simulation:
        simulation.world.settle()
        return simulation.world.battery


def test_each_key_changes_its_own_cell_and_no_other():
    odd = [
        {"index": 1, "resistance_pct": 200},
        {"index": 2, "capacity_pct": 80},
        {"index": 3, "leak_a": 0.42},
    ]
    usual, changed = (cells_after(36, at(0, load_a=4.2), odd=each) for each in ([], odd))
    assert changed.ohm_25c / usual.ohm_25c == pytest.approx([2, 1, 1, 1])
    start = cells_after(0.01, odd=[]).soc_pct
    used_pct = start - usual.soc_pct
    assert start - changed.soc_pct == pytest.approx(used_pct * [1, 1.25, 1, 1] + [0, 0, 0.1, 0], abs=0.005)
    assert np.sign(np.round(changed.temperature_c - usual.temperature_c, 2)).tolist() == [1, 0, 1, 0]


def test_a_warmer_cell_stays_warmer_and_has_less_resistance():
    battery = cells_after(120, odd=[{"index": 4, "warmer_c": 8}, {"index": 1, "warmer_c": -5}])
    assert battery.temperature_c == pytest.approx([20, 25, 25, 33], abs=0.05)
    assert (battery.lowest_c, battery.peak_c) == pytest.approx((20, 33), abs=0.05)
    assert battery.ohm / battery.ohm_25c == pytest.approx([1.13, 1, 1, 0.82], abs=0.01)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (["index = 5"], 'start.cells[1].index = 5 does not exist: board "diy-4s" has cells 1 to 4'),
        (["index = 0"], "start.cells[1].index = 0"),
        (["index = 2", "index = 2\nleak_a = 1"], "start.cells[2].index = 2 is there twice"),
        (["leak_a = 1"], "start.cells[1].index is missing"),
        (["index = 1\nleak_a = -1"], "start.cells[1].leak_a = -1"),
        (["index = 1\ncapacity = 80"], 'did you mean "capacity_pct"'),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, tables, complaint):
    path = tmp_path / "mine.toml"
    path.write_text(HEAD + "".join(f"[[start.cells]]\n{table}\n" for table in tables))
    assert complaint in refused("sim", path)
