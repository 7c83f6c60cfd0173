"""The judge alone: with the firmware's rules taken away, it must see each harm, and no harm in a prompt trip."""

import json

import pytest

from command_rig import bmsctl
from pack_rig import at, board, run, simulate
from packwarden.sim.report import report

BIKE, DIY = board("esp32-14s", link__max_v=65), board("diy-4s")
START = at(0.5, request="run")
WIDE = {
    "limits__discharge_peak_a": 280,
    "limits__discharge_a": 180,
    "current__range_a": 400,
    "current__mv_per_a": 4,
}


def unguarded(duration_s, *events, before=lambda simulation: None, **options):
    """What comes to harm, and whether that was preventable, once the control step finds no fault any more."""
    with simulate(duration_s, *events, **options) as simulation:
        simulation.run_until(0.45)
        simulation.runtime.system.control.diagnosis.check = lambda readings, dt_ms: []
        before(simulation)
        found = report(simulation.run())
    assert found["passed"] == (not found["failures"])
    return {row["what"]: row["preventable"] for row in found["harm"]}, found["failures"]


@pytest.mark.parametrize(
    ("what", "load_a", "start"),
    [
        ("cell_overvoltage", -30, {"soc_pct": 99}),
        ("cell_undervoltage", 110, {"soc_pct": 0.2}),
        ("overtemperature", 20, {"temperature_c": 63}),
        ("undertemperature", 20, {"temperature_c": -23}),
        ("hot_charge", -10, {"temperature_c": 48}),
        ("cold_charge", -10, {"temperature_c": -3, "soc_pct": 40}),
    ],
)
def test_a_cell_that_is_driven_past_a_rating_fails_the_run(what, load_a, start):
    on = board("esp32-14s", limits__cell_min_v=2.5, link__max_v=65)

    def bring_to_temperature(simulation):
        simulation.run_until(1.9)
        simulation.world.battery.temperature_c[:] = start.get("temperature_c", 25)

    events, soc_pct = (START, at(2, load_a=load_a)), start.get("soc_pct", 60)
    harm, failures = unguarded(3.5, *events, before=bring_to_temperature, on=on, soc_pct=soc_pct)
    assert (harm, len(failures)) == ({what: True}, 1)


@pytest.mark.parametrize(("for_s", "harm"), [(0.9, {}), (1.2, {"cold_charge": True})])
def test_inside_the_margin_it_takes_more_than_a_second(for_s, harm):
    assert unguarded(3.5, START, at(2, load_a=-10, for_s=for_s), on=BIKE, temperature_c=-1)[0] == harm


def test_short_pulses_add_up():
    pulses = [at(2 + n / 2, load_a=-10, for_s=0.2) for n in range(8)]
    assert unguarded(6, START, *pulses, on=BIKE, temperature_c=-1)[0] == {"cold_charge": True}


@pytest.mark.parametrize(("for_s", "harm"), [(9.5, {}), (12, {"overcurrent": True})])
def test_a_pulse_current_may_flow_for_the_pulse_time(for_s, harm):
    events = START, at(2, load_a=275, for_s=for_s)  # 45 A a cell, and 70 A for 10 s
    assert unguarded(14.5, *events, on=board("esp32-14s", **WIDE), soc_pct=95)[0] == harm


def test_a_cell_at_rest_outside_its_ratings_and_a_prompt_trip_at_the_limit_are_no_harm():
    assert run(2, on=BIKE, temperature_c=70)["harm"] == []
    found = run(8, START, at(2, load_a=-4), on=board("esp32-14s", limits__cell_max_v=4.25), soc_pct=100)
    assert found["harm"] == []


def test_a_flat_cell_may_not_be_charged_hard():
    def flatten(simulation):
        simulation.world.battery.set_rest_v([2.3, 3.4, 3.4, 3.4])

    assert unguarded(3, at(1, load_a=-7), before=flatten, on=DIY)[0] == {"deep_charge": True}
    assert unguarded(3, at(1, load_a=-0.4), before=flatten, on=DIY)[0] == {}


def test_the_parts_are_held_to_their_own_ratings():
    def never_bypass(simulation):
        simulation.runtime.system.parts["fets"].diode_ma = 10**9

    assert unguarded(3, at(1, load_a=-7), before=never_bypass, on=DIY, soc_pct=1)[0] == {"body_diode": True}
    assert unguarded(3, at(1, load_a=25), on=board("diy-4s", switches__fet_a=20))[0] == {"fet": True}
    hot = board("charger-2s", thermal__heater_rise_c=75)
    assert unguarded(3, at(0.5, request="charge"), on=hot, temperature_c=10)[0] == {"heater": True}
    shorted = START, at(0.1, fault="link_short")
    assert unguarded(6, *shorted, on=board("example-96s4p", link__resistor_j_per_k=20))[0]["resistor"] is True


def test_with_both_mains_welded_harm_is_not_preventable_but_silence_fails():
    events = START, at(2, fault="weld", index=1), at(2, fault="weld", index=4), at(2.1, load_a=-30)
    found = run(5, *events, on=BIKE, soc_pct=99)
    assert [(row["what"], row["preventable"]) for row in found["harm"]] == [("cell_overvoltage", False)]
    assert "raised no alarm" in unguarded(5, *events, on=BIKE, soc_pct=99)[1][0]


def test_the_first_milliseconds_of_a_short_circuit_are_reported_and_do_not_fail_the_run(tmp_path):
    scenario = tmp_path / "short.toml"
    events = 'at = [{ t_s = 0.5, request = "run" }, { t_s = 2, fault = "link_short" }]'
    scenario.write_text(f'board = "esp32-14s"\nduration_s = 3\n{events}')
    status, out, _ = bmsctl("sim", scenario, "--json")
    found = json.loads(out)
    assert (status, found["lowest"]["cell_v"] < 3, found["lowest"]["temperature_c"]) == (0, True, 25)
    assert {tuple(row) for row in found["harm"]} == {("t_s", "what", "index", "value", "preventable")}
    assert {row["preventable"] for row in found["harm"]} == {False}


def test_a_trip_at_a_rating_that_is_reached_slowly_is_no_harm():
    found = run(45, START, at(2, load_a=90), on=BIKE, soc_pct=60, temperature_c=58.5)
    assert ([fault["code"] for fault in found["faults"]], found["harm"]) == (["overtemperature"], [])
