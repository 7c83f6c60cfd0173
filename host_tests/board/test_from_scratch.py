"""Boards that leave out what the shipped ones have."""

import pytest

from pack_rig import at, board, board_data, run, states
from packwarden.board import checks
from packwarden.errors import BadInput
from packwarden.prove.injections import injections

THREE_RELAYS = [
    {"role": role, "pin": pin} for pin, role in enumerate(("negative", "precharge", "positive"), 2)
]


@pytest.mark.parametrize("sensing", [{}, {"link__pin": None}])
def test_a_board_with_no_discharge_relay_runs_and_stops(sensing):
    mine = board("example-96s4p", pack__series=24, switches__relays=THREE_RELAYS, **sensing)
    found = run(7, at(0.5, request="run"), at(4, request="stop"), on=mine)
    assert states(found) == ["reset", "idle", "precharge", "active", "discharge", "idle"]
    assert any("no discharge relay" in note for note in checks.notes(mine))
    assert any("nor do two" in note for note in checks.notes(mine))
    assert "both mains welded" not in [row.name for row in injections(mine)]


def test_the_default_for_a_discharged_link_suits_a_small_pack():
    assert "safe_v" not in board_data("example-96s4p")["link"]
    assert board("example-96s4p").link.safe_v == 35
    assert board("example-96s4p", pack__series=12, limits__cell_min_v=3).link.safe_v == 9


def test_a_refused_default_is_said_to_be_one():
    with pytest.raises(BadInput, match=r"the default: add precharge_a under \[link\]"):
        board("example-96s4p", link__resistor_ohm=20)
    with pytest.raises(BadInput) as refusal:
        board("example-96s4p", link__resistor_ohm=20, link__precharge_a=10)
    assert "default" not in str(refusal.value)


def test_a_missing_link_is_not_blamed_on_a_charger():
    with pytest.raises(BadInput, match="link is missing") as refusal:
        board("example-96s4p", link=None)
    assert "charger" not in str(refusal.value)
