"""What the display on the box shows. Every relay that switches upsets the display's model."""

import pytest

from pack_rig import RUN, at, quick, simulate


def shown(simulation, time_s):
    simulation.run_until(time_s)
    return simulation.world.chips["display"].lines()


def test_the_lcd_shows_the_run_and_the_fault_after_each_burst_of_relay_noise():
    events = (*RUN, at(2, load_a=12.5), at(4, cell=117, cell_v=2.5))
    with simulate(6, *events, temperature_c=-7, soc_pct=70) as simulation:
        first, second = (line.split() for line in shown(simulation, 3.9))
        assert (first[0], float(first[1][:-1])) == (
            "ACTIVE",
            pytest.approx(simulation.world.circuit.link_v(), abs=2),
        )
        assert (float(second[0][:-1]), second[1:]) == (pytest.approx(12.5, abs=0.3), ["70%", "-7C"])
        assert not shown(simulation, 4.15)[0].startswith(("ACTIVE", "EMERGENCY"))
        first, second = shown(simulation, 5.8)
        assert (first.split()[0], second) == ("EMERGENCY", "cell_undervo 117")


@pytest.mark.parametrize("chip", ["lcd1602", "ssd1306"])
def test_noise_from_elsewhere_is_gone_within_twelve_seconds(chip):
    with simulate(15, on=quick(display__chip=chip), rates="full") as simulation:
        before = shown(simulation, 2)[0][:9]
        simulation.world.chips["display"].upset()
        assert shown(simulation, 2.01)[0][:9] != before
        assert shown(simulation, 14)[0][:9] == before


def test_an_unplugged_display_stops_nothing_and_comes_back():
    with simulate(6, *RUN) as simulation:
        simulation.run_until(2.5)
        display = simulation.pcb.i2c_chips.pop(0x27)
        display.reset()
        simulation.add(at(2.6, load_a=9))
        simulation.run_until(4)
        simulation.pcb.i2c_chips[0x27] = display
        assert shown(simulation, 5.5)[0].startswith("ACTIVE")
        assert not simulation.history.faults
