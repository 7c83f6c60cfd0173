"""A flat cell takes a gentle charge and gives nothing. A dead one takes none. And no charge goes on for ever."""

import json

import pytest

from charging_rig import charging
from pack_rig import at, board, codes, entered, run, simulate, states
from packwarden.sim.report import report

BIKE, DIY = board("esp32-14s"), board("diy-4s")
# The true cell rests at 2.78 V, which is under the board's 2.8 V.
FLAT = {"on": board("esp32-14s", limits__cell_min_v=2.9), "cell_soc_pct": [20] * 13 + [0.8]}
RESET, CHARGE = at(1, request="reset"), at(1.5, request="charge")


def test_a_gentle_charge_brings_it_back_and_then_the_pack_runs_as_ever():
    events = (
        at(4, load_a=-1.6),
        at(400, load_a=-16),
        at(405, load_a=0, request="stop"),
        at(409, request="run"),
    )
    found = run(412, RESET, CHARGE, *events, rates="slow", **FLAT)
    assert (codes(found), found["final"]["state"]) == (["cell_undervoltage"], "active")


@pytest.mark.parametrize(("load_a", "code"), [(-16, "overcurrent"), (1, "cell_undervoltage")])
def test_a_full_current_or_any_discharge_trips_and_it_may_try_again(load_a, code):
    events = at(3, load_a=load_a, for_s=1), at(4.5, request="reset"), at(5, request="charge")
    found = run(6.5, RESET, CHARGE, *events, **FLAT)
    assert (codes(found), states(found)[-1]) == (["cell_undervoltage", code], "charging")
    assert found["faults"][1]["t_s"] < 3.4


def test_a_run_is_refused_and_the_published_limits_say_so():
    with simulate(2.5, RESET, at(1.5, request="run"), **FLAT).run() as simulation:
        status = json.loads(simulation.ask("report()"))
        assert [request for _, request in simulation.history.refused] == ["run"]
    assert (status["state"], status["recovering"], status["discharge_limit_a"]) == ("idle", True, 0)
    assert status["charge_limit_a"] == pytest.approx(1.68)


def test_the_offer_outlasts_a_power_cut_but_needs_a_reset():
    found = run(3, at(1, fault="power_cycle"), at(2, request="reset"), **FLAT)
    assert (states(found), entered(found, "idle") > 2) == (["reset", "emergency", "reset", "idle"], True)


@pytest.mark.parametrize(("name", "cell_v"), [("esp32-14s", 2.4), ("charger-2s", 1.5), ("diy-4s", 1.9)])
def test_a_dead_cell_stays_latched(name, cell_v):
    found = run(3, at(0, cell=1, cell_v=cell_v), RESET, CHARGE, on=board(name))
    assert states(found) == ["reset", "emergency" if name != "charger-2s" else "error"] * 2


def test_a_cell_that_does_not_come_back_is_given_up():
    events = at(0, cell=3, cell_v=2.78), RESET, CHARGE, at(4, load_a=-0.5)
    on = board("esp32-14s", limits__recovery_a=60)  # a tenth of the capacity takes 100 s at that
    found = run(110, *events, on=on, rates="slow")
    assert (codes(found), found["faults"][1]["t_s"]) == (["cell_undervoltage"] * 2, pytest.approx(105, abs=1))


@pytest.mark.parametrize(("name", "most_a"), [("charger-2s", 0.25), ("pulse-4s", 0.25)])
def test_our_own_charger_asks_for_no_more_than_the_gentle_current(name, most_a):
    series = board(name).pack.series
    changes = {"limits__cell_min_v": 3.0 if series == 2 else 3.3, "limits__recovery_a": most_a}
    events = at(2, request="reset"), at(4, request="charge")
    with charging(name, 25, *events, changes=changes, cell_soc_pct=[2] + [30] * (series - 1)) as simulation:
        found = report(simulation.run())
    assert (codes(found), found["failures"]) == (["cell_undervoltage"], [])
    assert 0.3 * most_a < found["final"]["charger_a"] < 1.2 * most_a


@pytest.mark.parametrize(("load_a", "tripped"), [(-0.4, []), (-7, ["overcurrent"])])
def test_fets_pass_only_a_gentle_charge_into_a_cell_below_its_makers_minimum(load_a, tripped):
    with simulate(4, at(1, load_a=load_a), on=DIY) as simulation:
        simulation.world.battery.set_rest_v([2.45, 3.4, 3.4, 3.4])
        found = report(simulation.run())
    assert (codes(found), found["failures"]) == (tripped, [])


def test_a_charge_that_takes_too_long_is_stopped():
    found = run(9, at(0.5, request="charge"), on=board("esp32-14s", limits__charge_timeout_s=6))
    assert (codes(found), entered(found, "emergency") - entered(found, "charging")) == (
        ["charger"],
        pytest.approx(6, abs=0.1),
    )


@pytest.mark.parametrize(("pause_s", "tripped"), [(30, ["charger"]), (70, [])])
def test_one_charge_cannot_put_in_more_than_the_pack_holds(pause_s, tripped):
    events = at(1, load_a=-8), at(300, load_a=0), at(300 + pause_s, load_a=-8)
    with simulate(300 + pause_s + 20, *events, on=DIY, soc_pct=10, rates="slow") as simulation:
        simulation.run_until(200)
        simulation.runtime.system.readings.charged_permille = 1090  # 8 A adds 0.53 in each second
        assert codes(report(simulation.run())) == tripped
