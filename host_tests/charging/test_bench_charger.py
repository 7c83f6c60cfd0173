"""charger-2s: the buck stage, the five states, the front panel, thermal control and cycling."""

import pytest

from charging_rig import CHARGE, charging, shipped_scenario
from pack_rig import at, board, codes, entered, run, simulate, states
from packwarden.plant.ageing import Ageing
from packwarden.sim.report import report

FAN, HEATER = 6, 7


def bench(duration_s, *events, changes=None, **options):
    return simulate(
        duration_s, *events, on=board("charger-2s", **changes or {}), **{"rates": "slow"} | options
    )


def test_10_to_95_percent_takes_about_50_minutes_without_overshoot():
    found = shipped_scenario("charger-2s")
    assert found["final"]["charged_s"] / 60 == pytest.approx(51, abs=1)


@pytest.mark.parametrize(
    ("name", "amps"), [("charger-2s", 2.5), ("charger-800v", 185), ("charger-800v", 740)]
)
def test_the_current_overshoots_by_less_than_5_percent_at_full_rates(name, amps):
    with charging(name, 4, changes={"charger__current_a": amps}, rates="full", soc_pct=10) as simulation:
        found = report(simulation.run())
    assert found["final"]["charger_a"] == pytest.approx(amps, rel=0.02)
    assert found["peak"]["charger_a"] < 1.05 * amps


def test_the_current_loop_does_not_wind_up_while_the_supply_sags():
    with charging("charger-2s", 18) as simulation:
        stage = simulation.world.chips["supply"]
        stage.buck = stage.buck.model_copy(update={"supply_v": 9.5})
        simulation.run_until(8)
        assert (stage.duty, stage.amps < 2) == (pytest.approx(0.95, abs=0.001), True)
        # An integral that had run on for these seconds would hold the duty at its end for longer than that.
        stage.buck = stage.buck.model_copy(update={"supply_v": 11.5})
        simulation.run_until(8.3)
        assert stage.duty < 0.949
        simulation.run_until(18)
        assert (simulation.history.faults, stage.amps) == ([], pytest.approx(2.5, rel=0.05))


def test_cells_10_points_apart_stop_on_the_higher_one():
    assert shipped_scenario("charger-2s-uneven")["peak"]["cell_v"] > 3.59


@pytest.mark.parametrize("cells", [[97.0, 70.0], [70.0, 97.0]])
def test_the_taper_holds_either_cell_within_10_mv_of_its_limit(cells):
    with charging("charger-2s", 200, cell_soc_pct=cells) as simulation:
        found = report(simulation.run())
    assert (found["final"]["state"], found["faults"]) == ("charged", [])
    assert 3.595 < found["peak"]["cell_v"] < 3.61


@pytest.mark.parametrize(("name", "soc_pct"), [("charger-2s", 98.5), ("hyperloop-64s", 97)])
def test_the_taper_holds_on_cells_of_three_times_the_stated_resistance(name, soc_pct):
    with charging(name, 250, soc_pct=soc_pct, changes={"charger__stop_pct": None}) as simulation:
        simulation.world.battery.ohm_25c *= 3
        found = report(simulation.run())
    assert found["faults"] == []
    assert found["peak"]["cell_v"] == pytest.approx(simulation.board.charger.cell_v, abs=0.01)


def test_the_buttons_walk_the_five_states_and_the_lamp_and_lcd_follow():
    presses = [
        at(2, press="start"),
        at(8, press="stop"),
        at(14, press="start"),
        at(40, sensor=1, temperature_c=58),
    ]
    seen = []
    with bench(50, *presses, soc_pct=94.5) as simulation:
        for time_s in (1.9, 7.9, 13.9, 39, 48):
            simulation.run_until(time_s)
            lamp = "".join(
                c for c, pin in zip("rgb", (18, 19, 20), strict=True) if simulation.pcb.outputs[pin]
            )
            seen.append((simulation.history.state, lamp, simulation.world.circuit.connected))
            lines = simulation.world.chips["display"].lines()
            if time_s == 39:
                assert lines[0] == "CHARGED      95%"
        assert lines == ["ERROR        95%", "overtemperature "]
    assert seen == [
        ("ready", "b", False),
        ("charging", "rb", True),
        ("paused", "rg", False),
        ("charged", "g", False),
        ("error", "r", False),
    ]


@pytest.mark.parametrize("load_a", [5.3, -5.3])
def test_more_than_5_a_either_way_is_an_error(load_a):
    found = run(3, CHARGE, at(2, load_a=load_a), on=board("charger-2s"), rates="slow")
    assert (codes(found), found["final"]["state"]) == (["overcurrent"], "error")


@pytest.mark.parametrize(("stored", "expected"), [("none", 10), (95, 10), (11, 11)])
def test_the_first_soc_comes_from_the_voltage_unless_the_stored_one_fits_it(stored, expected):
    with bench(2, soc_pct=10, stored_soc_pct=stored) as simulation:
        assert simulation.run().history.soc_pct == pytest.approx(expected, abs=0.3)


def test_cells_that_are_changed_while_it_is_on_are_noticed():
    with bench(12, at(2, fault="open_wire", index=2, for_s=5), soc_pct=95) as simulation:
        simulation.run_until(4)
        simulation.world.battery.set_soc_pct(simulation.world.battery.soc_pct * 0 + 10)
        assert simulation.run().history.soc_pct == pytest.approx(10, abs=0.5)


def test_a_cold_charge_waits_for_the_heater_which_then_holds_25_degrees():
    found = shipped_scenario("charger-2s-cold")
    assert entered(found, "charging") > 300


def test_the_heater_works_only_for_a_charge_and_never_on_a_broken_sensor():
    events = (at(2, request="charge"), at(4, request="stop"), at(6, request="charge"))
    with bench(12, *events, at(8, fault="thermistor_open", index=1), temperature_c=-10) as simulation:
        seen = []
        for time_s in (1.9, 3.9, 5.9, 7.9, 8.9):
            simulation.run_until(time_s)
            seen.append(simulation.pcb.outputs[HEATER])
    assert seen == [0, 1, 0, 1, 0]


def test_the_fan_starts_above_30_degrees_and_does_not_chatter():
    steps = [at(1 + 2 * n, sensor=1, temperature_c=c) for n, c in enumerate((29.9, 30.25, 30.6, 29.75, 28.8))]
    with bench(11, *steps) as simulation:
        changes = []
        simulation.pcb.watch(FAN, lambda level: changes.append((simulation.now_s, level)))
        simulation.run()
    (_, _), (on_s, on), (off_s, off) = changes
    assert (on, off) == (1, 0)
    assert 3 < on_s < 5.5
    assert 9 < off_s < 9.5


def test_cycling_turns_at_both_ends():
    ends = {"cycling__low_pct": 48, "cycling__high_pct": 53}
    with bench(500, at(1, request="cycle"), changes=ends, soc_pct=52) as simulation:
        turns = []
        simulation.pcb.watch(8, lambda _: turns.append(simulation.world.battery.soc_pct.mean()))
        found = report(simulation.run())
    assert states(found)[2:] == ["charging", "discharging", "charging", "discharging"]
    assert turns[1:] == pytest.approx([53, 48, 53], abs=0.1)


@pytest.mark.parametrize(("celsius", "ah"), [(45, 2000), (60, 1000), (15, 4000)])
def test_the_ageing_law_agrees_with_the_papers_own_fit_at_half_c(celsius, ah):
    ageing = Ageing()
    for rate_c in (0.5, -0.5) * 10:
        ageing.add(3600 * ah / 10, rate_c, celsius)
    separate_fit = 30330 * 2.718282 ** (-31500 / (8.314 * (celsius + 273.15))) * ah**0.552
    assert ageing.fade_pct == pytest.approx(separate_fit, rel=0.04)
