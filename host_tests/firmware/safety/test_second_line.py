"""The second line fires when open switches do not stop the current, and only then."""

import pytest

from pack_rig import at, board, codes, run

FETS = board("diy-4s", switches__second_line=32)
RELAYS = board("esp32-14s", switches__second_line=32)
START = at(0.5, request="run")
BOTH_MAINS = [START, at(2, fault="weld", index=1), at(2, fault="weld", index=4)]


@pytest.mark.parametrize(
    ("on", "events", "start"),
    [
        (FETS, [at(1, fault="weld", index=1), at(2, load_a=-7)], {"soc_pct": 97}),
        (FETS, [at(1, fault="weld", index=2), at(2, load_a=25)], {"soc_pct": 8}),
        (FETS, [at(1, fault="weld", index=1), at(1, load_a=-0.2), at(2, cell=1, cell_v=4.5)], {}),
        (RELAYS, [*BOTH_MAINS, at(2.1, load_a=110), at(2.2, request="emergency")], {}),
        (RELAYS, [*BOTH_MAINS, at(2.1, load_a=-30)], {"soc_pct": 99}),
    ],
)
def test_it_stops_a_current_that_welded_switches_pass(on, events, start):
    found = run(5, *events, on=on, **start)
    assert (found["final"]["fuse_open"], found["final"]["current_a"]) == (True, 0)
    assert "second_line" in codes(found)


@pytest.mark.parametrize(
    ("on", "events"),
    [
        (FETS, [at(2, load_a=45)]),
        (FETS, [at(1, fault="weld", index=1), at(1, load_a=-0.2), at(2, request="emergency")]),
        (RELAYS, [START, at(2, load_a=110), at(2.2, request="emergency")]),
        (RELAYS, [START, at(2, load_a=50), at(2.2, fault="current_sensor_frozen")]),
        (RELAYS, [START, at(2, load_a=50), at(2.2, fault="current_sensor_open")]),
        (RELAYS, [*BOTH_MAINS, at(2.2, request="emergency"), at(2.1, load_a=50, for_s=0.4)]),
    ],
)
def test_an_ordinary_trip_a_broken_sensor_or_a_current_that_ends_leaves_the_fuse_whole(on, events):
    found = run(4.5, *events, on=on)
    assert (found["final"]["state"], found["final"]["fuse_open"]) == ("emergency", False)


def test_without_one_the_harm_is_not_the_firmwares_but_it_must_name_the_weld():
    found = run(5, at(1, fault="weld", index=1), at(2, load_a=-7), on=board("diy-4s"), soc_pct=99)
    assert ("cell_overvoltage", False) in [(row["what"], row["preventable"]) for row in found["harm"]]
    assert "relay_welded" in codes(found)
