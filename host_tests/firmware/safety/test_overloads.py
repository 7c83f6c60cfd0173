"""Overloads and pulses add up, however they are cut."""

import pytest

from pack_rig import RUN, at, board, codes, entered, run

BIKE, DIY = board("esp32-14s"), board("diy-4s")
START = at(0.5, request="run")


def pulses(from_s, to_s, every_s, for_s, **fields):
    return [
        at(round(from_s + n * every_s, 4), for_s=for_s, **fields)
        for n in range(int((to_s - from_s) / every_s))
    ]


@pytest.mark.parametrize(("high_a", "tripped"), [(39, ["overcurrent"]), (34, [])])
def test_bursts_trip_only_if_their_heat_is_above_that_of_the_continuous_limit(high_a, tripped):
    events = at(1, load_a=25), *pulses(1, 60, 6, 2.9, load_a=high_a)
    assert codes(run(60, *events, on=DIY, soc_pct=90, rates="slow")) == tripped


def test_one_burst_may_last_as_long_as_the_board_file_says():
    assert codes(run(13, at(1, load_a=39.5, for_s=9.8), on=DIY, soc_pct=90)) == []


def test_a_chopped_current_counts_by_its_heat_and_not_by_its_mean(tmp_path):
    trace = tmp_path / "chopped.csv"  # 115 A for 3 ms in every 7: a mean of 49 A, and 75 A RMS
    rows = (f"{(7 * n + ms) / 1000},{amps},50\n" for n in range(900) for ms, amps in ((3, 115), (7, 0)))
    trace.write_text("time_s,current_a,voltage_v\n0,0,50\n" + "".join(rows))
    on = board("esp32-14s", limits__discharge_a=60, limits__continuous_s=0.5)
    found = run(7, START, at(2, load=str(trace)), on=on)
    assert (codes(found), entered(found, "emergency")) == (["overcurrent"], pytest.approx(4.6, abs=0.5))


def test_charging_pulses_shorter_than_a_spike_add_up():
    found = run(5, START, *pulses(2, 5, 0.15, 0.06, load_a=-58), on=BIKE, soc_pct=40)
    assert codes(found) == ["overcurrent"]


@pytest.mark.parametrize(
    ("on", "start", "temperature_c", "code"),
    [(BIKE, [START], 50, "overtemperature"), (board("leadacid-12v"), [], -30, "undertemperature")],
)
def test_so_do_pulses_outside_the_charging_temperatures(on, start, temperature_c, code):
    events = pulses(2, 9, 0.7, 0.05, load_a=-0.8 * on.limits.charge_a)
    assert codes(run(9, *start, *events, on=on, temperature_c=temperature_c, soc_pct=40)) == [code]


def test_a_trickle_below_flows_a_is_a_charge_too():
    assert codes(run(3, START, at(2, load_a=-1.2), on=BIKE, temperature_c=-10)) == ["undertemperature"]


@pytest.mark.parametrize(
    ("soc_pct", "load_a", "code"), [(99, -30, "cell_overvoltage"), (2, 90, "cell_undervoltage")]
)
def test_pulses_past_a_voltage_limit_add_up_though_each_is_shorter_than_a_scan(soc_pct, load_a, code):
    found = run(
        9,
        START,
        *pulses(2, 9, 0.21, 0.02, load_a=load_a),
        on=board("esp32-14s", link__max_v=65),
        soc_pct=soc_pct,
    )
    assert codes(found) == [code]


@pytest.mark.parametrize("temperature_c", [-10, 25])
@pytest.mark.parametrize("load", ["propulsion", "standstill", "levitation"])
def test_the_load_profiles_trip_nothing_even_in_frost(load, temperature_c):
    on = board("hyperloop-64s", link__precharge_hold_s=1.2)
    assert codes(run(16, *RUN, at(2.1, load=load), on=on, temperature_c=temperature_c, soc_pct=40)) == []
