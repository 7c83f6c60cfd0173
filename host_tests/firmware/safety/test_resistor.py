"""Whatever welds or breaks, and whatever the board can sense, the resistor stays inside its rating."""

import json
from itertools import combinations

import pytest

from pack_rig import RUN, at, board, codes, coils_after, quick, run, simulate, states

NEGATIVE, PRECHARGE, DISCHARGE, POSITIVE = 1, 2, 3, 4
START = at(0.5, request="run")
PROBING = board("example-96s4p", link__precharge_hold_s=1)
BLIND = board("example-96s4p", link__precharge_hold_s=1.1, link__pin=None)


def welds(t_s, *relays):
    return [at(t_s, fault="weld", index=relay) for relay in relays]


@pytest.mark.parametrize("on", [PROBING, BLIND], ids=["probing", "blind"])
@pytest.mark.parametrize("pair", list(combinations((NEGATIVE, PRECHARGE, POSITIVE), 2)))
def test_no_two_welds_burn_it_however_often_the_operator_tries_again(on, pair):
    tries = [
        at(t_s + wait_s, request=name) for t_s in (6, 9, 12) for wait_s, name in ((0, "reset"), (1, "run"))
    ]
    found = run(16, START, *welds(2, *pair), at(2.5, request="stop"), *tries, on=on)
    assert found["peak"]["resistor_c"] < 100


def test_a_link_that_stays_up_is_let_go_before_the_resistor_overheats_and_stays_so_through_resets_and_reboots():
    events = [at(2.3, vcu="stop", request="discharge", link_v=760), at(7, fault="power_cycle")]
    with simulate(10, *RUN, *events, at(6, request="reset"), at(8, request="reset")).run() as simulation:
        status = json.loads(simulation.ask("report()"))
        last_us, coils = simulation.world.switches.coil_rows[-1]
    assert (coils, 4e6 < last_us < 4.5e6, 120 < status["resistor_c"] < 150) == (0, True, True)


def test_it_is_tried_again_once_it_has_cooled():
    events = at(3, request="stop"), at(3, link_v=760, for_s=4), at(200, request="reset")
    found = run(203, at(0.5, request="charge"), *events, rates="slow", on=quick(charger=None))
    assert (codes(found), states(found)[-1], found["coils"][-1][1]) == (["discharge"], "idle", [DISCHARGE])


@pytest.mark.parametrize("discharge_relay", [True, False])
def test_the_model_counts_the_discharge_without_link_sensing_or_without_a_relay(discharge_relay):
    relays = [relay.model_dump(exclude_none=True) for relay in PROBING.relays if relay.role != "discharge"]
    on = (
        BLIND
        if discharge_relay
        else board(
            "example-96s4p", link__precharge_hold_s=1, switches__relays=relays, switches__gate="software"
        )
    )
    with simulate(5, START, at(2.5, request="stop"), on=on).run() as simulation:
        rise_k = json.loads(simulation.ask("report()"))["resistor_c"] - on.link.ambient_c
        assert rise_k == pytest.approx(simulation.world.circuit.resistor_c - 25, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rates", ["full", "slow"])
def test_a_sound_board_without_link_sensing_starts_stops_and_starts_again(seed, rates):
    events = (
        at(3, request="emergency"),
        at(3.4, request="reset"),
        at(4.4, request="run"),
        at(7, request="stop"),
    )
    found = run(12, START, *events, at(10, request="run"), on=BLIND, seed=seed, rates=rates)
    assert (codes(found), states(found).count("active")) == (["operator"], 3)


@pytest.mark.parametrize(
    "event",
    [
        at(0.1, fault="resistor_open"),
        at(0.1, fault="stuck_open", index=PRECHARGE),
        at(0.1, fault="link_short"),
        *(at(t_s, fault="resistor_open") for t_s in (0.7, 0.75, 0.8, 0.85)),
    ],
)
def test_without_link_sensing_a_precharge_must_draw_its_charge_and_then_die_away(event):
    found = run(2.5, START, event, on=BLIND)
    assert codes(found)[0] == "precharge"
    assert [NEGATIVE, POSITIVE] not in coils_after(found, 0)


@pytest.mark.parametrize("pair", [(NEGATIVE, POSITIVE), (PRECHARGE, POSITIVE)])
def test_welds_are_found_in_storage(pair):
    assert codes(run(3, at(0.5, request="sleep"), *welds(1, *pair), on=PROBING))[0] == "relay_welded"


def test_sleep_waits_for_the_link_to_empty():
    found = run(
        4, START, at(2, request="emergency"), at(2.1, request="reset"), at(2.12, request="sleep"), on=PROBING
    )
    assert (states(found)[-1], codes(found), found["final"]["link_v"] < 35) == ("storage", ["operator"], True)
