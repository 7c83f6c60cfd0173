"""Open sense wires on every monitor that has bleed switches, behind fast and slow input filters."""

import math

import pytest

from pack_rig import MONITORS, at, board, first, quick, reaction_ms, run, simulate

CHIPS = ["bq76pl455", "bq79616", "ltc6811", "ltc6813", "ltc6802", "bq76952"]
CHAINS = CHIPS[:4]


def small(chip, filter_ms=0.1):
    """Two boards of 12 cells, or a shipped board that has this chip."""
    changes = {"monitor__filter_ms": filter_ms}
    if chip not in CHAINS:
        return quick("fsae-lfp", **changes) if chip == "ltc6802" else board("diy-4s", **changes)
    changes |= {"monitor__chip": chip, "monitor__cells_per_board": 12, "pack__series": 24, "log": None}
    return quick(**MONITORS.get(chip, {}) | changes)


def named(on, t_s, *events, filter_ms=None, **start):
    """The first fault in the second after `t_s`. The real filter may differ from the board file's."""
    with simulate(t_s + 1, *events, on=on, **start) as simulation:
        if filter_ms:
            simulation.world.harness.filter_us = 1000 * filter_ms
        history = simulation.run().history
        assert history.faults, "nothing was found"
        return first({"faults": history.faults})


def test_an_open_wire_moves_with_the_filters_time_constant_and_then_stays():
    world = simulate(1, on=small("bq79616", filter_ms=1)).world
    harness, pcb = world.harness, world.pcb
    before = harness.cell_volts(0)
    harness.open_wire(2, True)
    harness.open_bottom_wire(0, True)
    assert harness.cell_volts(0) == pytest.approx(before)
    harness.set_bleed(0, 0b101)
    pcb.advance(pcb.now_us + 1000)
    harness.set_bleed(0, 0)
    pcb.advance(pcb.now_us + 20_000)
    left = 1 / math.e
    assert harness.cell_volts(0)[:5] / before[:5] == pytest.approx([left, 1, left, 2 - left, 1], abs=0.01)


@pytest.mark.parametrize("filter_ms", [0.25, 1])
@pytest.mark.parametrize("chip", CHIPS)
def test_every_kind_of_wire_is_named_within_a_second_whatever_the_board_file_says_of_the_filter(
    chip, filter_ms
):
    on = small(chip)
    top, last = on.cells_per_board[0], len(on.cells_per_board)
    for fault, index, cell in (
        ("open_wire", 1, 1),
        ("open_wire", 2, 2),
        ("open_wire", top, top),
        ("open_bottom_wire", 1, 1),
        ("open_bottom_wire", last, (last - 1) * top + 1),
    ):
        found = named(on, 0.6, at(0.6, fault=fault, index=index), filter_ms=filter_ms)
        assert found == ("open_wire", cell), (fault, index)


@pytest.mark.parametrize("filter_ms", [0.001, 0.01, 0.047, 0.25])
def test_the_ltc6802s_current_sinks_do_not_make_an_open_wire_look_like_a_bad_cell(filter_ms):
    on, full = small("ltc6802", filter_ms), [at(0, cell=n, cell_v=3.72) for n in range(1, 8)]
    for cell in (3, 7):
        assert named(on, 0.7, *full, at(0.7, fault="open_wire", index=cell)) == ("open_wire", cell)


def test_the_ltc6802_finds_a_wire_behind_a_large_filter_with_no_bleed_resistors_fitted():
    with simulate(1.6, at(0.6, fault="open_wire", index=3), on=small("ltc6802", 0.1)) as simulation:
        simulation.world.harness.set_bleed = lambda board, mask: None
        assert first({"faults": simulation.run().history.faults}) == ("open_wire", 3)


@pytest.mark.parametrize("chip", CHIPS)
def test_a_wire_that_breaks_in_the_middle_of_a_pulse_is_still_a_wire(chip):
    with simulate(1.7, on=small(chip, 1)) as simulation:
        simulation.run_until(0.7)
        harness = simulation.world.harness
        set_bleed = harness.set_bleed

        def break_soon(board, mask):
            set_bleed(board, mask)
            if mask:
                harness.pcb.after(2000, lambda: harness.open_wire(1, True))

        harness.set_bleed = break_soon
        assert first({"faults": simulation.run().history.faults}) == ("open_wire", 2)


@pytest.mark.parametrize("chip", CHAINS)
def test_a_wire_between_two_cells_that_are_both_bled_is_found(chip):
    start = [80 + 5 * (cell in (4, 5)) for cell in range(24)]
    for t_s in (1.3, 1.325, 1.61):
        events = at(0.6, request="balance_on"), at(t_s, fault="open_wire", index=5)
        assert named(small(chip, 1), t_s, *events, cell_soc_pct=start) == ("open_wire", 5)


@pytest.mark.parametrize("chip", CHAINS)
def test_a_dead_lowest_cell_is_not_taken_for_the_bottom_wire(chip):
    assert named(small(chip), 0.8, at(0.8, cell=1, cell_v=0.1)) == ("cell_undervoltage", 1)


@pytest.mark.parametrize("chip", [*CHAINS, "ltc6802"])
def test_a_real_overvoltage_drops_the_coils_within_100_ms_at_every_point_of_the_wire_test(chip):
    on = small(chip, 1)
    start = at(0.5, vcu="ready") if on.vcu else at(0.5, request="run")
    for step in range(12):
        t_s = 0.801 + 0.025 * step
        found = run(t_s + 0.15, start, at(t_s, cell=3, cell_v=4.4), on=on)
        assert first(found) == ("cell_overvoltage", 3)
        assert reaction_ms(found, t_s) <= 100


@pytest.mark.parametrize("chip", CHIPS)
def test_sound_wires_trip_nothing_behind_a_slower_filter_than_the_board_file_gives(chip):
    with simulate(2, on=small(chip)) as simulation:
        simulation.world.harness.filter_us = 1000
        history = simulation.run().history
    assert (history.faults, history.warnings) == ([], [])


@pytest.mark.parametrize("chip", CHAINS)
def test_neither_the_pulses_nor_balancing_bend_a_reading_behind_a_slow_filter(chip):
    start = [80 + 5 * (cell in (4, 9)) for cell in range(24)]
    with simulate(2, at(0.6, request="balance_on"), on=small(chip, 1), cell_soc_pct=start) as simulation:
        for step in range(30):
            simulation.run_until(1.2 + 0.025 * step)
            true_mv = 1000 * simulation.world.battery.terminal_v(0)
            assert list(simulation.runtime.system.cells.mv) == pytest.approx(true_mv, abs=4)
        assert simulation.world.harness.balanced_as.nonzero()[0].tolist() == [4, 9]
        assert simulation.history.faults == []
