"""What the health part learns of the plant's cells, without the chips between them."""

import random

import numpy as np
import pytest

import health_campaign
from health_campaign import DAY_S, pack_of
from health_rig import Pack, laps

NMC, LIPO, LFP = "nmc-21700", "lipo-2900", "lfp-60ah"
LEAK_A = 4 * 4.2 / 200


@pytest.mark.parametrize(("trial", "within"), [("resistance", 0.15), ("capacity", 0.1), ("leak", 0.25)])
@pytest.mark.parametrize("seed", [101, 102, 103])
def test_an_odd_cell_is_named_in_time_and_no_other(trial, within, seed):
    pack, cell, code, error = getattr(health_campaign, trial)(random.Random(seed))
    assert pack.named() - {("imbalance", cell)} == {(code, cell)}
    assert abs(error) < within


@pytest.mark.parametrize("seed", [9, 71])
def test_a_healthy_pack_that_is_emptied_charged_and_left_raises_nothing(seed):
    assert health_campaign.healthy(random.Random(seed))[0].warnings == []


def test_a_cold_cell_is_excused_while_it_is_cold_and_afterwards_but_a_bad_one_on_another_board_is_not():
    pack = Pack(pack_of(NMC, 24), {1: {"warmer_c": -15}}).run(3).run(30, laps(2))
    assert pack.health.found.shares[0] / 65_536 > 1.4
    pack.battery.warmer_c[0], pack.battery.temperature_c[0] = 0, 25
    assert pack.run(60).warnings == []
    pack = Pack(pack_of(NMC, 24), {1: {"warmer_c": -15}, 20: {"resistance_pct": 150}}).run(3).run(30, laps(2))
    assert pack.named() == {("cell_resistance", 20)}


def test_five_times_the_noise_raises_nothing_and_hides_nothing():
    for odd in ({}, {7: {"resistance_pct": 150}}):
        pack = Pack(pack_of(NMC, 24), odd, noise_mv=2.5).run(3).run(200, laps(1))
        assert pack.named() == {("cell_resistance", cell) for cell in odd}


def test_a_resistive_cell_that_heats_itself_is_neither_small_nor_leaking():
    pack = Pack(pack_of(NMC, 7), {2: {"resistance_pct": 250}}, soc_pct=99).run(3).run_to_the_end(3, 0.3)
    assert pack.run(4 * 3600, 0, 10).named() == {("cell_resistance", 2)}
    assert pack.health.resistance_permille > 1600


def test_a_small_cell_on_its_knee_is_not_taken_for_a_resistive_one():
    pack = Pack(pack_of(LIPO, 16), {2: {"capacity_pct": 70}}, soc_pct=99).run(3).run_to_the_end(laps(8), 0.2)
    assert pack.named() == {("cell_capacity", 2), ("imbalance", 2)}


def test_soc_and_energy_run_out_with_the_smallest_cell():
    pack = Pack(pack_of(NMC, 16), {2: {"capacity_pct": 80}}, soc_pct=100).run(3)
    full_wh = pack.feed.gauge.energy_wh
    pack.run_to_the_end(1, 0.5)
    assert pack.battery.soc_pct.mean() > 19
    assert (pack.feed.gauge.soc_pct < 3, pack.feed.gauge.energy_wh < 0.03 * full_wh) == (True, True)
    assert pack.run_to_the_end(-0.5, 2).feed.gauge.soc_pct > 97


def test_a_small_imbalance_from_the_start_is_neither_capacity_nor_leak():
    for load_c in (0, 0.1):
        assert (
            Pack(pack_of(NMC, 7), soc_pct=[80, 80, 74, 80, 85, 80, 80]).run(6 * 3600, load_c, 10).warnings
            == []
        )


def test_flat_lifepo4_keeps_quiet_until_its_knee_shows_the_small_cell():
    pack = Pack(pack_of(LFP, 7), {2: {"capacity_pct": 85}}, soc_pct=99.5).run(3)
    pack.offset_v += np.linspace(-0.004, 0.004, 7)  # as hysteresis would
    assert pack.run(2400, 1, 0.5).warnings == []
    assert pack.run_to_the_end(1, 0.5).run(300, 0, 0.3).named("cell_capacity", "cell_leak") == {
        ("cell_capacity", 2)
    }


@pytest.mark.parametrize("share", [0.45, 0.55])
def test_balancing_is_no_leak(share):
    pack = Pack(pack_of(NMC, 7), soc_pct=[76, 70, 75, 76, 72, 76, 70])
    pack.bleed_share = share
    assert pack.run(2 * DAY_S, 0, 30).warnings == []
    assert np.ptp(pack.battery.soc_pct) < 1.5


def test_balancing_does_not_hide_a_leak():
    on = pack_of(NMC, 4).model_copy()
    on.monitor = on.monitor.model_copy(update={"bleed_ohm": 10})
    pack = Pack(on, {3: {"leak_a": LEAK_A}}, soc_pct=75)
    pack.bleed_share = 0.5
    assert pack.run(DAY_S, 0, 10).named() == {("cell_leak", 3)}
    assert np.ptp(pack.battery.soc_pct) < 1.5


def test_a_leak_that_begins_after_a_healthy_week_is_named_within_a_day():
    pack = Pack(pack_of(NMC, 4), {3: {}}, soc_pct=75).run(7 * DAY_S, 0, 60)
    pack.battery.leak_a[2] = LEAK_A
    assert pack.run(DAY_S, 0, 30).named("cell_leak") == {("cell_leak", 3)}


def test_a_cell_swapped_under_power_is_out_of_balance_and_nothing_else():
    pack = Pack(pack_of(NMC, 7)).run(3600, 0, 10)
    pack.battery.soc_pct[4] = 40
    assert pack.run(60).run(DAY_S, 0, 30).named() == {("imbalance", 5)}
    pack.battery.soc_pct[4] = 80
    assert pack.run(60).active == {}
