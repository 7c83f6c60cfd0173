"""The link's diagnosis against figures worked out by hand, for 100 Ω, 2 mF and 800 V."""

from types import SimpleNamespace

import pytest

from unit_rig import ACTIVE, DISCHARGE, PRECHARGE, RELAYS, firmware, readings

SETTINGS = {
    "resistor_ohm": 100,
    "capacitance_f": 0.002,
    "pull_in_ms": 20,
    "probe": True,
    "precharge_pct": 95,
    "resistor_j_per_k": 100,
    "resistor_k_per_w": 2,
    "ambient_c": 40,
    "resistor_max_c": 150,
}


class Bench:
    def __init__(self, **changes):
        self.contactors = SimpleNamespace(modes=RELAYS["modes"])
        self.link = firmware("safety.link").Link(SETTINGS | changes, self.contactors)
        self.readings = readings(pack_mv=800_000)

    def step(self, driven, closed_ms, link_mv, dt_ms=80, **values):
        self.contactors.driven, self.contactors.steady_ms = driven, closed_ms + 20
        vars(self.readings).update(values, link_mv=link_mv)
        self.link.observe(self.readings, dt_ms)
        return self.readings


def test_precharge_must_keep_up_with_a_curve_of_1_6_time_constants_that_starts_anew_each_time():
    bench = Bench()
    for _ in range(2):
        assert bench.step(PRECHARGE, 0, 5).link_lag_mv == 0
        # Each 80 ms closes a fifth of the gap: 80 / (320 + 80).
        lags = [bench.step(PRECHARGE, closed_ms, 1000).link_lag_mv for closed_ms in (1, 81, 161)]
        assert lags == [-1000, 159_000, 287_000]
    assert bench.step(0, 100, 0).link_lag_mv == 0
    assert Bench().step(PRECHARGE, 1, 7).link_lag_mv == -7


@pytest.mark.parametrize(
    ("link_mv", "current_ma", "missing"),
    [
        (400_000, 999, True),
        (400_000, 1000, False),
        (40_001, 0, True),
        (40_000, 0, False),
        (599_999, 0, True),
        (600_000, 0, False),
    ],
)
def test_a_rising_link_must_show_a_quarter_of_its_current(link_mv, current_ma, missing):
    bench = Bench()
    assert bench.step(PRECHARGE, 1, link_mv, current_ma=current_ma).current_missing is missing
    assert bench.step(ACTIVE, 1, link_mv).current_missing is False


def test_a_link_that_does_not_rise_is_not_blamed_on_the_current_sensor():
    for link_mv, missing in ((160_000, False), (160_001, True)):
        bench = Bench()
        bench.step(PRECHARGE, 1, 0)
        assert bench.step(PRECHARGE, 81, link_mv).current_missing is missing


@pytest.mark.parametrize(
    ("closed_ms", "link_mv", "pack_mv", "permille"),
    [
        (1, 880_799, 800_000, 100),
        (1, 720_000, 800_999, -102),
        (0, 0, 800_000, 0),
        (1, None, 800_000, 0),
        (1, 0, 1000, -1000),
        (1, 0, 999, 0),
    ],
)
def test_with_the_mains_closed_the_link_is_held_against_the_cell_sum(closed_ms, link_mv, pack_mv, permille):
    bench = Bench()
    found = bench.step(ACTIVE, closed_ms, link_mv, pack_mv=pack_mv)
    assert (found.link_above_permille, found.link_below_permille) == (permille, -permille)
    assert type(found.link_above_permille) is int
    assert bench.step(0, 1, link_mv).link_above_permille == found.link_below_permille == 0


@pytest.mark.parametrize(
    ("from_mv", "closed_ms", "link_mv", "values", "held"),
    [
        # In 80 ms a sound link falls by at least 80 / (3 · 200 + 160), to 715.79 V.
        (800_000, 80, 715_790, {}, True),
        (800_000, 80, 715_789, {}, False),
        (800_000, 79, 800_000, {}, False),
        (700_000, 80, 715_789, {}, False),
        (950_000, 80, 850_001, {}, True),
        (950_000, 80, 850_000, {}, False),
        (1000, 80, 1000, {"pack_mv": 0}, False),
        (2, 80, 2, {"pack_mv": 2}, True),
        (400_000, 80, 400_000, {}, False),
        (1, 80, 1, {"pack_mv": 1}, False),
    ],
)
def test_a_link_that_the_resistor_cannot_pull_down_is_held_by_a_weld(
    from_mv, closed_ms, link_mv, values, held
):
    for probes in (True, False):
        bench = Bench(probe=probes)
        bench.step(DISCHARGE, 0, from_mv, **values)
        bench.step(DISCHARGE, 1, 0)
        assert bench.step(DISCHARGE, closed_ms, link_mv).link_held is (held and probes)


def test_with_all_relays_open_a_link_5_points_under_its_precharge_has_sagged():
    bench = Bench()
    steps = [(0, 719_999), (0, 720_000), (0, None), (0, 0), (ACTIVE, 0), (DISCHARGE, 0)]
    found = [bench.step(driven, 1, link_mv, pack_mv=800_099).link_sagged for driven, link_mv in steps]
    assert found == [True, False, False, True, False, False]


def test_an_open_relay_probes_nothing():
    assert Bench().step(0, 100, 800_000).link_held is False
    assert Bench().step(DISCHARGE, 100, 800_000).link_held is True


@pytest.mark.parametrize(
    ("driven", "link_mv", "current_ma", "volts"),
    [
        (PRECHARGE, 300_000, 1000, 500),
        (PRECHARGE, 700_000, -4000, 400),
        (PRECHARGE, None, 3000, 300),
        (DISCHARGE, 600_000, 0, 600),
        (DISCHARGE, None, 0, 0),
        (ACTIVE, 600_000, 9000, 0),
        (0, 600_000, 0, 0),
    ],
)
def test_the_resistor_heats_by_the_voltage_across_it(driven, link_mv, current_ma, volts):
    rise_k = volts**2 / 100 * 2 / 100 * (1 - 2 / 200)  # in 2 s, with a cooling time of 200 s
    found = Bench().step(driven, 1, link_mv, dt_ms=2000, current_ma=current_ma)
    assert found.resistor_mc == pytest.approx(1000 * (40 + rise_k), abs=1)


def test_heating_is_followed_in_every_step_and_cooling_every_100_ms():
    bench = Bench()
    assert bench.step(0, 1, 0, dt_ms=1).resistor_mc == 40_000
    bench.link.rise_k = 100
    assert [bench.step(DISCHARGE, 1, 12_500, dt_ms=50).resistor_mc for _ in range(3)] == [
        40_000,
        139_950,
        139_950,
    ]
    assert bench.step(DISCHARGE, 1, 12_501, dt_ms=10).resistor_mc == 139_920


def test_the_last_hundredth_of_a_degree_is_dropped_but_not_while_it_heats():
    bench = Bench()
    assert bench.step(DISCHARGE, 1, 12_501, dt_ms=200).resistor_mc == 40_003
    assert bench.step(DISCHARGE, 1, 12_500, dt_ms=100).resistor_mc == 40_000
    bench.link.rise_k = 0.0101
    assert bench.step(0, 1, 0, dt_ms=100).resistor_mc == 40_010


@pytest.mark.parametrize(("most_c", "hot"), [(52.8, False), (52.79, True)])
def test_a_start_needs_room_for_a_precharge_and_a_discharge(most_c, hot):
    assert Bench(resistor_max_c=most_c).step(0, 1, 0).resistor_hot is hot
