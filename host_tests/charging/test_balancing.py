"""Passive balancing, judged by what the plant's cells lost."""

import json

import numpy as np
import pytest

from charging_rig import charging
from pack_rig import MONITORS, at, board, codes, quick, simulate, with_monitor
from packwarden.sim.report import report

ON = at(1, request="balance_on")


def balancing(duration_s, *events, on=None, **options):
    options = {"rates": "slow", "spread_mv": 50} | options
    return simulate(duration_s, ON, *events, on=on or quick("hyperloop-64s"), **options)


def bleeds_between(simulation, start_s, end_s):
    simulation.run_until(start_s)
    before_as = simulation.world.harness.balanced_as.sum()
    simulation.run_until(end_s)
    return simulation.world.harness.balanced_as.sum() > before_as


def test_50_mv_are_balanced_to_10_and_the_lowest_cell_is_never_bled():
    """Two boards of the pack; the scenario acceptance-2-balancing does a whole crate."""
    on = quick(
        "hyperloop-64s", pack__series=24, monitor__cells_per_board=12, can=None, vcu=None, lv=None, log=None
    )
    with balancing(7000, on=on, soc_pct=97) as simulation:
        simulation.run_until(2)
        while simulation.runtime.system.cells.balancing and simulation.now_s < 7000:
            simulation.run_until(simulation.now_s + 50)
        found = report(simulation)
    assert simulation.now_s < 7000
    assert found["faults"] == found["warnings"] == []
    assert found["final"]["spread_mv"] < 10
    assert found["final"]["lowest_bled_ah"] == 0
    assert 4 < found["peak"]["bleed_w"] <= 5


@pytest.mark.parametrize("chip", ["bq76pl455", *MONITORS])
def test_readings_stay_true_while_any_monitor_bleeds_within_its_heat_budget(chip):
    on = quick() if chip == "bq76pl455" else with_monitor(chip)
    with balancing(6, on=on) as simulation:
        assert bleeds_between(simulation, 3, 4)
        for _ in range(8):
            read_mv = json.loads(simulation.ask('report("cells")', 0.13))["cells_mv"]
            assert np.abs(read_mv - 1000 * simulation.world.battery.source_v).max() < 4
        found = report(simulation)
    assert (found["faults"], found["final"]["lowest_bled_ah"]) == ([], 0)
    assert 2 < found["peak"]["bleed_w"] <= 5


def test_it_pauses_for_a_run_and_resumes_after_it():
    run = (at(4, vcu="ready"), at(8, vcu="stop", request="discharge"))
    with balancing(14, *run) as simulation:
        assert [bleeds_between(simulation, *span) for span in ((2, 3), (4.6, 8.3), (11, 12))] == [
            True,
            False,
            True,
        ]


@pytest.mark.parametrize(
    "end", [[at(4, request="balance_off")], [at(4, request="emergency"), at(6, request="reset")]]
)
def test_switching_off_and_an_emergency_both_end_it_for_good(end):
    with balancing(12, *end) as simulation:
        assert [bleeds_between(simulation, *span) for span in ((2, 3), (4.5, 12))] == [True, False]
        assert simulation.history.state == "idle"


def test_it_waits_while_the_shutdown_circuit_is_open():
    with balancing(12, at(4, fault="shutdown_circuit", for_s=3)) as simulation:
        assert [bleeds_between(simulation, *span) for span in ((4.5, 7), (8, 9))] == [False, True]


def test_nothing_is_bled_towards_an_empty_cell_or_an_open_wire():
    with balancing(5, at(0, cell=9, cell_v=3.3)) as simulation:
        assert not bleeds_between(simulation, 0, 5)
    with balancing(8, at(3, fault="open_wire", index=9)) as simulation:
        assert not bleeds_between(simulation, 5, 8)
        assert codes(report(simulation)) == ["open_wire"]


@pytest.mark.parametrize("name", ["hyperloop-64s", "fsae-lfp"])
def test_a_dead_bms_leaves_no_cell_bleeding(name):
    death = at(5, fault="power_cycle", for_s=60)
    high = at(0, cell=2, cell_v=3.4)
    with (
        balancing(12, death)
        if "hyperloop" in name
        else charging(name, 12, high, death, at(0, plug=True)) as s
    ):
        s.run_until(2.5)
        s.run_until(3.5)
        assert s.world.harness.balanced_as.any()
        assert not bleeds_between(s, 8, 12)


def heat_sink_c(duration_s, **changes):
    socs_pct = [75 if cell == 4 else 30 for cell in range(1, board("fsae-lfp").pack.series + 1)]
    with charging("fsae-lfp", duration_s, changes=changes, cell_soc_pct=socs_pct) as simulation:
        found = report(simulation.run())
    assert np.flatnonzero(simulation.world.harness.balanced_as).tolist() == [3]
    return found["peak"]["heat_sink_c"]


def test_the_bypass_duty_protects_a_heat_sink_that_would_pass_100_degrees_in_minutes():
    unguarded = {"balancing__duty_pct": 100, "balancing__heat_sink__max_c": 500}
    assert heat_sink_c(330, **unguarded) > 100
    assert 55 < heat_sink_c(720) < 70
