"""The 192-cell pack on each monitor in production, after a change to its board file alone."""

import json

import pytest

from pack_rig import RUN, at, codes, first, reaction_ms, run, simulate, states, with_monitor
from pico_rig import need_unix_port

pytestmark = pytest.mark.parametrize("chip", ["ltc6811", "ltc6813", "bq79616"])


def test_every_cell_and_thermistor_reads_true_and_in_its_place(chip):
    on = with_monitor(chip)
    cells_mv, degrees = [3300 + 4 * n for n in range(192)], [-15 + 0.7 * n for n in range(on.sensors)]
    events = [at(0.6, cell=n, cell_v=mv / 1000) for n, mv in enumerate(cells_mv, 1)]
    events += [at(0.6, sensor=n, temperature_c=c) for n, c in enumerate(degrees, 1)]
    with simulate(0.8, *events, on=on).run() as simulation:
        found = json.loads(simulation.ask('report("cells")'))
    assert found["cells_mv"] == pytest.approx(cells_mv, abs=1)
    assert found["temperatures_c"] == pytest.approx(degrees, abs=0.2)


def test_a_run_with_spikes_and_corrupt_frames_trips_nothing(chip):
    events = (
        at(2, load="propulsion"),
        at(2, fault="chain_corrupt", share=0.002),
        at(6, fault="board_restart", index=3),
    )
    found = run(6, *RUN, *events, on=with_monitor(chip))
    assert (states(found)[-1], codes(found)) == ("active", [])


@pytest.mark.parametrize(
    ("event", "code", "index", "limit_ms"),
    [
        ({"cell": 192, "cell_v": 4.3}, "cell_overvoltage", 192, 100),
        ({"sensor": 9, "temperature_c": 65}, "overtemperature", 9, 250),
        ({"fault": "chain_cut", "index": 5}, "cells_lost", 5, 250),
        ({"fault": "open_wire", "index": 31}, "open_wire", 31, 1000),
        ({"fault": "open_wire", "index": 192}, "open_wire", 192, 1000),
        ({"fault": "thermistor_open", "index": 7}, "sensor", 7, 1000),
        ({"fault": "board_frozen", "index": 2}, "sensor", 2, 1000),
    ],
)
def test_faults_are_named_within_the_reaction_times(chip, event, code, index, limit_ms):
    for t_s in (2.2, 2.237):
        found = run(2.3 + limit_ms / 1000, *RUN, at(t_s, **event), on=with_monitor(chip))
        assert first(found) == (code, index)
        assert reaction_ms(found, t_s) <= limit_ms


def test_the_chain_sleeps_in_storage_and_comes_back_after_that_and_after_a_cut(chip):
    events = [at(0.6, request="sleep"), at(3, request="wake")]
    events += [at(3.6, fault="chain_cut", index=2, for_s=2.5), at(7, request="reset")]
    with simulate(7.5, *events, on=with_monitor(chip)) as simulation:
        simulation.run_until(2.9)
        assert simulation.world.chips["monitor"].awake == 0
        names = [state for _, state in simulation.run().history.states]
    assert names[2:] == ["storage", "reset", "idle", "emergency", "reset", "idle"]


def test_it_runs_on_the_unix_port(chip):
    need_unix_port()
    found = run(
        1.2,
        at(1, cell=50, cell_v=4.4),
        on=with_monitor(chip, pack__series=60 if chip == "ltc6811" else 64),
        runtime="micropython",
    )
    assert (states(found), first(found)) == (["reset", "idle", "emergency"], ("cell_overvoltage", 50))


def test_balancing_bleeds_the_high_cells_alone_and_the_readings_stay_true(chip):
    high = [0, 10, 11, 12, 15, 17, 191]
    start = [80 + 5 * (cell in high) for cell in range(192)]
    with simulate(
        6, at(0.6, request="balance_on"), on=with_monitor(chip), cell_soc_pct=start
    ).run() as simulation:
        world, found = simulation.world, json.loads(simulation.ask('report("cells")'))
    assert world.harness.balanced_as.nonzero()[0].tolist() == high
    assert found["cells_mv"] == pytest.approx(1000 * world.battery.terminal_v(0), abs=3)
