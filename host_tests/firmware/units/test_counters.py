"""Overloads, the backstop of a charge, flat cells, the FETs' tries and the heater's watch, each at its edges."""

from types import SimpleNamespace

import pytest

from unit_rig import firmware, readings

State = firmware("safety.machine").State
FIRST, LATCHED = State("reset", "open", ()), State("emergency", "open", (), latched=True)
CHARGING, ACTIVE = State("charging", "active", ("charge",)), State("active", "both", ())
FULL, EMPTY = (State(name, "one", (), bypass="both") for name in ("full", "empty"))
LIMITS = {"trickle_ma": 100, "trickle_back_ma": -100, "recovery_trip_ma": -800}


class Bench:
    """One check, a machine that stands where the test puts it, and readings that last from step to step."""

    def __init__(self, module, name, settings, state=ACTIVE):
        self.machine = SimpleNamespace(state=state, first=FIRST, limits=LIMITS, age_ms=0)
        self.check = getattr(firmware(module), name)(settings, self.machine)
        self.readings = readings()

    def step(self, dt_ms=10, **values):
        vars(self.readings).update(values)
        self.check.observe(self.readings, dt_ms)
        return self.readings


def heat_after(limits, *steps):
    overload, found = firmware("safety.overload").Overload(limits), readings(overloaded=True)
    for current_ma, ripple_ma, dt_ms in steps:
        found.current_ma, found.ripple_ma = current_ma, ripple_ma
        overload.observe(found, dt_ms)
    assert all(type(heat) is int for heat in overload.heat)
    return overload.heat, found.overloaded


def test_heat_is_the_square_of_the_current_less_that_of_the_limit():
    limits = [[1000, 10_000], [-500, 10_000]]
    assert heat_after(limits) == ([0, 0], True)
    assert heat_after(limits, (2000, 0, 10)) == ([3 * 256 * 10, 0], False)
    assert heat_after(limits, (-1000, 0, 10)) == ([0, 3 * 256 * 10], False)
    assert heat_after(limits, (1000, 1500, 10)) == ([576 * 10, 0], False)
    assert heat_after(limits, (0, 2000, 10)) == ([768 * 10, 0], False)
    assert heat_after(limits, (2000, 0, 10), (500, 0, 10), (-1, 0, 10)) == (
        [(768 - 192 - 256) * 10, 0],
        False,
    )
    assert heat_after(limits, (1003, 1003, 1), (0, 0, 1)) == ([0, 0], False)
    assert heat_after([[1, 10_000]], (2, 0, 1)) == ([768], False)
    assert heat_after([[256, 10_000]], (256, 16, 1)) == ([1], False)


def test_it_is_overloaded_only_while_more_heat_comes_than_fits():
    assert heat_after([[1000, 7680]], (2000, 0, 10)) == ([7680], False)
    assert heat_after([[1000, 7679]], (2000, 0, 10)) == ([7679], True)
    assert heat_after([[1000, 7679]], (2000, 0, 99), (1000, 0, 10)) == ([7679], False)


def backstop(state=ACTIVE):
    return Bench("safety.backstop", "Backstop", {"capacity_as": 100}, state)


def test_a_charge_is_timed_only_in_a_charging_state():
    bench = backstop(CHARGING)
    assert [bench.step(dt_ms).charging_ms for dt_ms in (10, 15)] == [10, 25]
    bench.machine.state = ACTIVE
    assert bench.step().charging_ms == 0


def test_charge_is_counted_net_in_thousandths_of_the_capacity_and_never_below_nothing():
    bench = backstop()
    steps = [(-990, 100), (-990, 1), (-2500, 100), (1000, 100), (-101, 495), (9000, 100), (-1000, 100)]
    found = [bench.step(dt_ms, current_ma=current_ma).charged_permille for current_ma, dt_ms in steps]
    assert (found, {type(each) for each in found}) == ([0, 1, 3, 2, 3, 0, 1], {int})
    assert [backstop().step(1, current_ma=ma).charged_permille for ma in (-99_500, -99_501)] == [0, 1]


def test_a_pause_of_a_minute_or_an_emergency_ends_the_charge():
    bench = backstop()
    assert bench.step(60_000, current_ma=0).charged_permille == 0
    bench.step(1000, current_ma=-550)
    assert [bench.step(dt_ms, current_ma=0).charged_permille for dt_ms in (59_998, 1, 1, 1)] == [5, 5, 5, 0]
    assert [bench.step(1000, current_ma=ma).charged_permille for ma in (-100, -199, -101)] == [0, 1, 3]
    bench.machine.state = LATCHED
    assert [bench.step(1000, current_ma=ma).charged_permille for ma in (-200, 0)] == [5, 0]


def recovery(state, automatic=False, was_flat=None):
    bench = Bench(
        "safety.recovery", "Recovery", {"begin_mv": 2500, "end_mv": 2550, "automatic": automatic}, state
    )
    if was_flat:
        bench.check.was_flat = True
    return bench


@pytest.mark.parametrize(
    ("bench", "values", "begins"),
    [
        ((FIRST, False, True), {"cell_min_mv": 2499}, True),
        ((ACTIVE, True), {"cell_min_mv": 2499}, True),
        ((FIRST, False), {"cell_min_mv": 2499}, False),
        ((ACTIVE, False, True), {"cell_min_mv": 2499}, False),
        ((ACTIVE, True), {"cell_min_mv": 2500}, False),
        ((ACTIVE, True), {"cell_min_mv": None}, False),
        ((ACTIVE, True), {"cell_min_mv": 0, "open_wire": 1}, False),
        ((ACTIVE, True), {"cell_min_mv": 2499, "discharge_trickles": True}, False),
    ],
)
def test_a_recovery_begins_with_a_cell_that_rests_too_low(bench, values, begins):
    assert recovery(*bench).step(**values).recovering is begins


def test_it_ends_once_the_cell_has_risen_under_a_gentle_current_and_is_timed_until_then():
    bench = recovery(ACTIVE, True)
    assert bench.step(cell_min_mv=2400, recovery_ms=5).recovery_ms == 0
    assert [bench.step(charge_trickles=on).recovery_ms for on in (True, False, True)] == [10, 10, 20]
    bench.machine.state = LATCHED
    assert bench.step().recovery_ms == 0
    steps = [(2549, -800), (2550, -801), (2550, -800)]
    assert [bench.step(cell_min_mv=mv, current_ma=ma).recovering for mv, ma in steps] == [True, True, False]


def fets(*states):
    bench = Bench("safety.fets", "Fets", {"diode_ma": 300})
    for state in states:
        bench.machine.state = state
        bench.check.entered(state)
    return bench


@pytest.mark.parametrize(("state", "sign"), [(FULL, 1), (EMPTY, -1)])
def test_the_blocked_fet_is_held_on_for_a_second_and_let_go_at_once_by_a_current_the_wrong_way(state, sign):
    bench = fets(state)
    steps = [(300, 0), (301, 10), (-100, 999), (0, 1), (0, 5), (301, 10), (-101, 1), (0, 0)]
    found = [bench.step(dt_ms, current_ma=sign * ma).diode_conducts for ma, dt_ms in steps]
    assert found == [False, True, True, False, False, True, False, False]
    bench.step(current_ma=sign * 301)
    bench.check.entered(state)
    assert bench.step(0, current_ma=0).diode_conducts is False
    assert [fets().step(0, current_ma=ma).diode_conducts for ma in (0, 9000, -9000)] == [False] * 3


def test_the_third_cut_out_in_a_row_is_the_last():
    assert [fets(*[ACTIVE, EMPTY] * count).step().tries_left for count in (2, 3, 4)] == [True, False, False]
    assert fets(EMPTY, EMPTY, EMPTY, FIRST, EMPTY, EMPTY).step().tries_left is True
    for age_ms, left in ((59_999, False), (60_000, True)):
        bench = fets(EMPTY, EMPTY, ACTIVE)
        bench.machine.age_ms = age_ms
        bench.step()
        bench.machine.state, bench.machine.age_ms = FULL, 0
        bench.check.entered(FULL)
        bench.check.entered(FULL)
        assert bench.step().tries_left is left


@pytest.mark.parametrize(
    ("age_ms", "values", "left"),
    [
        (599_999, {}, False),
        (600_000, {}, True),
        (0, {"load_gone": True}, True),
        (0, {"current_ma": -301}, True),
    ],
)
def test_one_more_try_comes_when_the_load_has_gone_or_after_ten_minutes(age_ms, values, left):
    bench = fets(EMPTY, EMPTY, EMPTY)
    bench.machine.age_ms = age_ms
    assert bench.step(**values).tries_left is left
    bench.machine.age_ms = 0
    bench.check.entered(EMPTY)
    assert bench.step(load_gone=False, current_ma=0).tries_left is False


def heater(*steps):
    """Whether it is on after each (wanted, coldest sensor, ms), and whether it has failed in the end."""
    watch = firmware("safety.heater").HeaterWatch(1000)
    return [watch.permit(*step) for step in steps], watch.failed


def test_a_heater_that_warms_the_sensors_within_each_window_runs_on():
    assert heater() == ([], False)
    steps = (True, 500, 999), (True, 2000, 999), (True, 2000, 999), (True, 3500, 1), (False, 3500, 5000)
    assert heater(*steps) == ([True, True, True, True, False], False)


@pytest.mark.parametrize(("then_mc", "sound"), [(-1000, True), (2000, True), (-999, False), (1999, False)])
def test_otherwise_it_rests_and_the_sensors_must_answer_that(then_mc, sound):
    heating = (True, 4000, 1), (True, 5499, 998), (True, 500, 1)
    resting = (False, 500, 999), (True, then_mc, 1), (True, then_mc, 999)
    assert heater(*heating, *resting) == ([True, True, False, False, sound, sound], not sound)
