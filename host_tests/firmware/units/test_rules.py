"""Fault rows, the limits in force, and the contacts against the coils, each at its edges."""

from types import SimpleNamespace

import pytest

from unit_rig import ACTIVE, DISCHARGE, PRECHARGE, RELAYS, firmware, readings

faults, State = firmware("safety.faults"), firmware("safety.machine").State
rule, Diagnosis = firmware("safety.diagnosis").rule, firmware("safety.diagnosis").Diagnosis
Window, contactors = firmware("safety.window").Window, firmware("safety.contactors")
LIMITS = {"high": 100, "low": -100}


def watching(*rows):
    diagnosis = Diagnosis(rows, dict(LIMITS))
    diagnosis.watch(("a",))
    return diagnosis


def fired(diagnosis, *currents_ma, dt_ms=10):
    return [len(diagnosis.check(readings(current_ma=current_ma), dt_ms)) for current_ma in currents_ma]


def test_a_limit_is_broken_beyond_itself_and_never_by_what_is_not_measured():
    assert fired(watching(rule("x", "a", "current_ma", above="high")), 100, 101, -101, None) == [0, 1, 0, 0]
    assert fired(watching(rule("x", "a", "current_ma", below="low")), -100, -101, 101, None) == [0, 1, 0, 0]
    assert fired(watching(rule("x", "a", "current_ma", above=0)), 0, 1, -1, None) == [0, 1, 0, 0]
    assert fired(watching(rule("x", "a", "current_ma", below=0)), 0, 1, -1, None) == [0, 0, 1, 0]
    assert fired(watching(rule("x", "a", "current_ma")), 0, 1, False, True) == [0, 1, 0, 1]


@pytest.mark.parametrize("make", [faults.Fault, rule])
def test_a_row_keeps_its_fields_and_a_limits_value_is_the_reading_that_it_watches(make):
    def fields(row):
        return row.for_ms, row.given, row.index, row.value, row.detail, row.unless, row.memory

    assert fields(make("x", "a", "ready")) == (0, "", "", "", "", "", 1)
    assert [make("x", "a", "lv_mv", **{side: "high"}).value for side in ("above", "below")] == ["lv_mv"] * 2
    given = {"for_ms": 5, "given": "g", "index": "i", "value": "v", "detail": "d", "unless": "u", "memory": 3}
    assert fields(make("x", "a", "lv_mv", above="high", **given)) == tuple(given.values())


@pytest.mark.parametrize("limit", [{"above": 0}, {"below": 2}])
def test_a_rule_with_a_limit_heeds_what_it_is_given(limit):
    diagnosis = watching(rule("x", "a", "current_ma", given="ready", **limit))
    assert [len(diagnosis.check(readings(current_ma=1, ready=ready), 10)) for ready in (False, True)] == [
        0,
        1,
    ]


def test_a_rule_with_a_memory_of_four_counts_down_in_every_fourth_sound_step():
    diagnosis = watching(rule("x", "a", "current_ma", for_ms=100, memory=4))
    fired(diagnosis, 1, 1)
    left_ms = []
    for _ in range(8):
        fired(diagnosis, 0)
        left_ms.append(diagnosis.broken_ms[0])
    assert left_ms == [20, 20, 20, 10, 10, 10, 10, 0]


def test_before_it_is_told_what_to_watch_all_is_clear():
    diagnosis = Diagnosis((rule("x", "a", "current_ma"),), {})
    assert (diagnosis.clear, fired(diagnosis, 1)) == (True, [0])


def test_rows_of_other_groups_and_rows_without_their_limit_are_silent():
    assert fired(
        watching(rule("x", "b", "current_ma"), rule("x", "a", "current_ma", above="absent")), 500
    ) == [0]


def test_events_come_in_the_tables_order_with_index_value_and_detail():
    diagnosis = watching(
        rule("quiet", "a", "lv_mv", below="low"),
        rule("given", "a", "current_ma", given="ready"),
        rule("one", "a", "current_ma", above="high", index="welded", detail="words"),
        rule("two", "a", "current_ma", given="parted"),
        rule("three", "a", "current_ma", value="link_mv"),
        rule("four", "a", "current_ma", below="top"),
        rule("five", "a", "welded", below="high", value="pack_mv"),
    )
    found = diagnosis.check(readings(current_ma=500, welded=3, pack_mv=7), 10)
    assert [tuple(vars(event).values()) for event in found] == [
        ("one", 3, 500, "words"),
        ("two", 0, 0, ""),
        ("three", 0, 0, ""),
        ("five", 0, 7, ""),
    ]
    assert tuple(vars(faults.Event("x")).values()) == ("x", 0, 0, "")


def test_a_row_fires_once_it_has_been_broken_for_longer_than_its_time():
    diagnosis = watching(rule("x", "a", "current_ma", for_ms=30))
    assert (fired(diagnosis, 1, 1, 1), diagnosis.clear) == ([0, 0, 0], False)
    assert (fired(diagnosis, 1, 1, 0), diagnosis.clear) == ([1, 1, 0], True)
    assert diagnosis.broken_ms == [21]
    assert (fired(diagnosis, 0, 0, 0, 0), diagnosis.broken_ms) == ([0] * 4, [0])


def test_a_fault_that_comes_and_goes_adds_up_and_one_long_step_is_not_enough():
    assert fired(watching(rule("x", "a", "current_ma", for_ms=30)), 1, 1, 0, 1, 1, 1) == [0, 0, 0, 0, 0, 1]
    assert fired(watching(rule("x", "a", "current_ma", for_ms=30)), 1, 1, dt_ms=500) == [0, 1]


def test_a_row_keeps_its_time_across_states_only_while_it_stays_watched():
    diagnosis = watching(rule("x", "a", "current_ma", for_ms=30), rule("y", "a", "lv_mv", for_ms=30))
    fired(diagnosis, 1, 1)
    diagnosis.watch(("a", "b"))
    assert diagnosis.broken_ms == [20, 0]
    diagnosis.watch(("b",))
    assert diagnosis.broken_ms == [0, 0]


def test_a_row_with_a_long_memory_counts_down_that_many_times_as_slowly():
    diagnosis = watching(rule("x", "a", "current_ma", for_ms=30, memory=3))
    fired(diagnosis, 1, 1)
    left_ms = [fired(diagnosis, 0) and diagnosis.broken_ms[0] for _ in range(7)]
    assert left_ms == [20, 20, 10, 10, 10, 0, 0]


def test_a_row_rests_while_its_exception_holds_and_later_rows_are_still_checked():
    diagnosis = watching(rule("x", "a", "current_ma", unless="ready"), rule("y", "a", "current_ma"))
    for ready, codes in ((True, ["y"]), (False, ["x", "y"])):
        assert [event.code for event in diagnosis.check(readings(current_ma=1, ready=ready), 10)] == codes


def test_a_table_has_the_common_rules_or_its_own_and_then_the_timed_ones():
    limits = {"timed": ["up"], "up": 1, "up_ms": 10}
    assert faults.rules_of(object(), limits)[:-1] == faults.EMERGENCIES
    assert [row.above for row in faults.rules_of(SimpleNamespace(EMERGENCIES=()), limits)] == ["up"]


def test_timed_limits_become_rows_that_face_the_right_way():
    limits = {"timed": ["up", "down"], "up": 1, "up_ms": 10, "down": -5, "down_ms": 20}
    assert faults.timed_limits({}) == ()
    assert [fault.row[:6] for fault in faults.timed_limits(limits)] == [
        ("overcurrent", "mains", "current_ma", "up", "", "up_ms"),
        ("overcurrent", "mains", "current_ma", "", "down", "down_ms"),
    ]


WIDE = State("wide", "active", (), "wide_ma", "link_mv", "lv_mv")
SAME = State("same", "active", (), "narrow_ma")
NARROW, NARROW_TOO = (State(name, "discharge", (), "narrow_ma") for name in "ab")
FREE = State("free", "open", ())


def window(state):
    return Window(
        {"wide_ma": [-90, 250], "narrow_ma": [-20, 20], "link_mv": 820, "lv_mv": 25, "parting_ms": 30}, state
    )


def follow(found, state, dt_ms=10):
    return found.follow(state, dt_ms), found.limits["window_low_ma"], found.limits["window_high_ma"]


def test_the_window_holds_the_states_limits():
    found = window(WIDE)
    assert follow(found, WIDE) == (False, -90, 250)
    assert (found.limits["window_link_mv"], found.limits["window_lv_mv"], found.hold_ms) == (820, 25, 0)
    assert follow(found, SAME) == (True, -20, 20)
    assert (found.limits["window_link_mv"], found.limits["window_lv_mv"]) == (None, None)


def test_the_old_currents_hold_until_the_contacts_have_parted():
    found = window(WIDE)
    assert [follow(found, NARROW), follow(found, NARROW, 29), follow(found, NARROW_TOO)] == [
        (True, -90, 250),
        (False, -90, 250),
        (True, -90, 250),
    ]
    assert [follow(found, NARROW_TOO) for _ in range(2)] == [(True, -20, 20), (False, -20, 20)]
    assert [follow(found, state) for state in (WIDE, FREE, NARROW)] == [
        (True, -90, 250),
        (True, None, None),
        (True, -20, 20),
    ]


def relays(**changes):
    currents = {"flows_ma": 2000, "discharge_ma": [-1, 20_000], "blind_discharge_ms": 60}
    return contactors.Contactors(RELAYS | changes, {"moving_ms": 30, "parting_ms": 40} | currents)


def observe(found, driven, steps=1, **values):
    now = readings(**values)
    for _ in range(steps):
        found.observe(now, driven, 10)
    return now


def test_the_contacts_count_as_open_once_they_have_had_time_to_part():
    found = relays()
    observe(found, ACTIVE)
    observe(found, 0, steps=3)
    assert not found.is_open()
    observe(found, 0)
    assert found.is_open()


def test_relays_are_named_by_the_lowest_bit():
    assert [contactors.first_relay(mask) for mask in (0, 1, 2, 6, 4, 8)] == [0, 1, 2, 2, 3, 4]


def test_contacts_are_judged_at_boot_and_once_they_have_had_time_to_move():
    found = relays()
    assert observe(found, 0, contacts=0b0010).welded == 2
    assert vars(observe(found, ACTIVE, 3, contacts=0b0011)).items() >= {"welded": 0, "stuck_open": 0}.items()
    assert vars(observe(found, ACTIVE, contacts=0b0011)).items() >= {"welded": 2, "stuck_open": 4}.items()
    assert observe(found, ACTIVE, shutdown_open=True).stuck_open == 0
    assert observe(relays(sensed=0b1000), ACTIVE, 4).stuck_open == 4
    found.steady_ms = (1 << 29) - 5
    observe(found, ACTIVE)
    assert found.steady_ms == 1 << 29


def test_the_pack_counts_as_parted_after_the_parting_time_with_no_path_closed():
    found = relays()
    assert [observe(found, 0).parted for _ in range(5)] == [False, False, False, True, True]
    assert [observe(found, 0, contacts=mask).parted for mask in (0b1000, 0b0011, ACTIVE, 0b1110)] == [
        True,
        True,
        False,
        False,
    ]
    observe(found, ACTIVE)
    assert [observe(found, DISCHARGE).parted for _ in range(4)] == [False, False, False, True]


@pytest.mark.parametrize(
    ("driven", "steps", "values", "flows"),
    [
        (0, 4, {"current_ma": -2001}, True),
        (0, 4, {"current_ma": 2000}, False),
        (0, 3, {"current_ma": 2001}, False),
        (0, 4, {"current_ma": 2001, "in_emergency": False}, False),
        (0, 4, {"current_ma": 2001, "current_frozen_ms": 25}, False),
        (DISCHARGE, 6, {"current_ma": 20_000}, False),
        (DISCHARGE, 6, {"current_ma": 20_001}, True),
        (DISCHARGE, 7, {"current_ma": 2001}, True),
    ],
)
def test_in_an_emergency_no_current_may_flow_but_the_links_own_discharge(driven, steps, values, flows):
    values = {"in_emergency": True, "current_known": True} | values
    assert observe(relays(), driven, steps, **values).current_while_open is flows


def test_the_contactors_clocks_start_from_zero_and_only_relays_in_a_path_are_mains():
    found = relays(paths=[PRECHARGE])
    assert (found.mains, found.off_ms) == (PRECHARGE, 0)
    observe(found, ACTIVE)
    assert (found.steady_ms, found.off_ms) == (0, 0)


@pytest.mark.parametrize(
    ("mode", "driven", "values", "mask"),
    [
        ("discharge", 0, {}, DISCHARGE),
        ("discharge", 0, {"contacts": DISCHARGE}, DISCHARGE),
        *(
            ("discharge", 0, {name: True}, 0)
            for name in ("link_held", "resistor_overheated", "discharge_over")
        ),
        *(("discharge", 0, {"contacts": contact}, 0) for contact in (0b0001, 0b0010, 0b1000)),
        ("active", 0, {}, ACTIVE),
        ("active", PRECHARGE, {"contacts": PRECHARGE}, 0),
        ("active", ACTIVE, {"contacts": ACTIVE}, ACTIVE),
        ("unknown", 0, {}, 0),
    ],
)
def test_nothing_closes_beside_a_contact_that_is_still_closed(mode, driven, values, mask):
    found = relays()
    observe(found, driven)
    assert found.permit(mode, readings(**values)) == mask
