"""A link without a sensor, against figures worked out by hand, for 100 Ω, 2 mF and 800 V."""

from types import SimpleNamespace

import pytest

from unit_rig import ACTIVE, DISCHARGE, LINK, PRECHARGE, RELAYS, firmware, readings

SETTINGS = {"least_share": 0.7, "window_ms": 600, "error_ma": 100}


class Bench:
    def __init__(self, may_be_charged=False, **changes):
        self.contactors = SimpleNamespace(modes=RELAYS["modes"])
        self.machine = SimpleNamespace(state=SimpleNamespace(), limits={"blind_discharge_ms": 900})
        self.link = firmware("safety.link").Link(LINK | changes, self.contactors)
        self.blind = firmware("safety.blind_link").BlindLink(
            SETTINGS, self.link, self.machine, may_be_charged
        )
        self.readings = readings(pack_mv=800_000)

    def step(self, driven, steady_ms=0, current_ma=0, dt_ms=80, mode="discharge", **values):
        self.contactors.driven, self.contactors.steady_ms, self.machine.state.mode = driven, steady_ms, mode
        vars(self.readings).update(values, current_ma=current_ma)
        self.blind.observe(self.readings, dt_ms)
        return self.readings


def test_the_current_stands_in_for_the_link_on_the_precharge_curve():
    bench = Bench()
    lags = [bench.step(PRECHARGE, steady_ms, 8000).link_lag_mv for steady_ms in (0, 80, 160)]
    assert lags == [0, -10_000, 150_000]


@pytest.mark.parametrize(
    ("current_ma", "steady_ms", "drawn"), [(2601, 599, True), (2599, 599, False), (8000, 600, False)]
)
def test_it_must_draw_its_share_within_the_window(current_ma, steady_ms, drawn):
    bench = Bench()
    for _ in range(2):
        assert (
            vars(bench.step(PRECHARGE)).items()
            >= {"precharge_drawn": False, "precharge_empty": False}.items()
        )
        found = bench.step(PRECHARGE, steady_ms, current_ma, dt_ms=400)
        assert (found.precharge_drawn, found.precharge_empty) == (drawn, steady_ms == 600)
        assert bench.step(PRECHARGE, 600, current_ma, dt_ms=400).precharge_empty is not drawn
        assert (bench.step(0).precharge_drawn, found.precharge_empty) == (False, False)
        bench.blind.share = 0.0


@pytest.mark.parametrize(("current_ma", "drawn"), [(1201, True), (1199, False)])
def test_a_link_that_may_be_half_full_needs_half_as_much(current_ma, drawn):
    bench = Bench()
    bench.blind.share = 0.5
    assert bench.step(PRECHARGE, 0, current_ma, dt_ms=400).precharge_drawn is drawn
    assert bench.blind.share == pytest.approx(0.8, abs=0.001)


def test_the_guess_stays_between_empty_and_full_even_before_the_cells_are_heard():
    assert (Bench().blind.share, Bench(True).blind.share) == (0, 1)
    for current_ma, share in ((-8000, 0), (80_000, 1)):
        bench = Bench()
        bench.step(PRECHARGE, 0, current_ma)
        assert bench.blind.share == share
    bench = Bench()
    bench.step(PRECHARGE, 0, 1, dt_ms=1, pack_mv=0)
    assert bench.blind.share == 0.5


@pytest.mark.parametrize(
    ("first_ma", "then_ma", "collapsed"),
    [(7520, 999, True), (7520, 1001, False), (1693, 0, True), (1691, 0, False), (90_000, 1064, False)],
)
def test_a_current_that_falls_four_times_too_fast_is_a_burnt_resistor(first_ma, then_ma, collapsed):
    bench = Bench()  # 80 ms leaves at least 1 / 1.88 of it
    bench.step(PRECHARGE, 0, first_ma)
    assert bench.step(PRECHARGE, 80, then_ma).precharge_empty is collapsed
    assert bench.step(PRECHARGE, 0, 0).precharge_empty is False


def test_a_discharge_heats_the_resistor_by_the_links_energy_and_then_its_relay_opens():
    bench = Bench()
    bench.step(ACTIVE)
    for driven, mode in ((0, "discharge"), (DISCHARGE, "open")):
        assert (bench.step(driven, mode=mode, dt_ms=900).discharge_over, bench.link.rise_k) == (False, 0)
    assert (bench.step(DISCHARGE).discharge_over, bench.link.rise_k) == (False, pytest.approx(6.4 * 0.36))
    assert [bench.step(DISCHARGE, dt_ms=dt_ms).discharge_over for dt_ms in (819, 1, 80)] == [
        False,
        True,
        True,
    ]
    assert (bench.link.rise_k, bench.blind.share) == (pytest.approx(6.4), 0)
    assert [bench.step(ACTIVE).discharge_over, bench.step(DISCHARGE, dt_ms=899).discharge_over] == [False] * 2


def test_with_auxiliary_contacts_the_relay_stays_closed():
    assert Bench(probe=False).step(DISCHARGE, dt_ms=900).discharge_over is False


@pytest.mark.parametrize(("current_ma", "again"), [(4001, True), (4000, False)])
def test_only_a_precharge_that_drew_charge_needs_a_discharge(current_ma, again):
    bench = Bench()
    assert [bench.step(DISCHARGE, dt_ms=dt_ms).discharge_over for dt_ms in (899, 1)] == [False, True]
    bench.step(PRECHARGE, 0, current_ma)
    assert bench.step(DISCHARGE, dt_ms=899).discharge_over is not again
    assert (bench.blind.share > 0) is again
