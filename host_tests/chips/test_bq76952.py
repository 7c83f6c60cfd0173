"""The BQ76952's recovery from an over-current, its body-diode protection and its load detection."""

import struct

import pytest

from pack_rig import at, board, codes, run, simulate, states

DIY = board("diy-4s")
CHARGE, DISCHARGE = 1, 2
BETWEEN_STEPS_S = 1.008  # so that the chip trips before the firmware next looks


def driver(simulation):
    return simulation.runtime.system.parts["monitor"].driver


def set_in_chip(simulation, address, layout, value):
    chip = driver(simulation)
    chip.subcommand(0x0090)
    chip.subcommand(address, struct.pack(layout, value))
    chip.subcommand(0x0092)
    chip.subcommand(0x0096)


@pytest.mark.parametrize("offset_a", [-0.25, 0, 0.25])
@pytest.mark.parametrize(("trip_a", "then_a"), [(45, 5), (-15, -3), (300, 5)])
def test_after_an_over_current_and_a_reset_the_pack_works_again(trip_a, then_a, offset_a):
    events = [at(BETWEEN_STEPS_S, load_a=trip_a, for_s=0.1), at(2.5, press="reset"), at(3.2, load_a=then_a)]
    found = run(3.5, *events, on=DIY, current_offset_a=offset_a)
    assert (set(codes(found)), states(found)[-1]) == ({"overcurrent"}, "active")
    assert (found["coils"][-1][1], found["final"]["current_a"]) == ([1, 2], then_a)


@pytest.mark.parametrize(
    ("trip_a", "address", "layout", "default"),
    [(45, 0x928D, "<h", 200), (-15, 0x9288, "<h", -200), (300, 0x9294, "B", 5)],
)
def test_with_tis_default_the_chip_stays_tripped_while_no_current_flows(trip_a, address, layout, default):
    with simulate(
        5, at(BETWEEN_STEPS_S, load_a=trip_a, for_s=0.1), at(4, press="reset"), on=DIY
    ) as simulation:
        simulation.run_until(0.9)
        set_in_chip(simulation, address, layout, default)
        simulation.run()
        assert (simulation.world.switches.closed, bool(simulation.world.chips["monitor"].tripped)) == (
            0,
            True,
        )


@pytest.mark.parametrize("temperature_c", [-10, 50])
def test_a_discharge_outside_the_charging_temperatures_does_not_pass_through_a_body_diode(temperature_c):
    events = [at(1, load_a=10, for_s=1), at(2.5, load_a=-4)]
    with simulate(3, *events, on=DIY, temperature_c=temperature_c, current_offset_a=0.2) as simulation:
        closed = []
        for t_s in (0.99, 1.1, 2.1, 3):
            simulation.run_until(t_s)
            closed.append(simulation.world.switches.closed)
        assert closed == [DISCHARGE, CHARGE | DISCHARGE, DISCHARGE, DISCHARGE]
        assert (simulation.world.circuit.current_a(), simulation.history.faults) == (0, [])


def test_a_low_pin_keeps_its_fet_off_whatever_flows_through_the_body_diode():
    events = [at(1, cell=2, cell_v=4.23), at(1.5, fault="hang"), at(1.6, load_a=10)]
    with simulate(2, *events, on=DIY).run() as simulation:
        assert (simulation.world.switches.closed, simulation.world.circuit.current_a()) == (DISCHARGE, 10)


def test_the_driver_sees_the_load_go_only_while_it_looks():
    events = [at(1, request="stop"), at(1, load_a=2, for_s=1.5), at(3.5, load_a=0.05, for_s=0.5)]
    with simulate(6, *events, on=DIY) as simulation:
        seen = []
        for t_s, looking in ((1.5, False), (2.4, True), (3.4, True), (3.6, True), (5, True), (5.1, False)):
            for step in range(round(100 * simulation.pcb.now_us / 1e6), round(100 * t_s)):
                simulation.run_until((step + 1) / 100)
                if step > 100:
                    driver(simulation).look_for_load = looking
            seen.append((driver(simulation).load_gone, simulation.world.chips["monitor"].feeding_ld_pin))
    assert [gone for gone, _ in seen] == [False, False, True, False, True, False]
    assert [feeding for _, feeding in seen] == [False, True, True, True, True, False]
