"""What the monitors do when the processor pauses or dies: isoSPI goes idle, and a BQ79616 shuts down."""

import pytest

from pack_rig import at, simulate, with_monitor

LTC_CLEAR_CELLS, LTC_CLEAR_AUX = bytes.fromhex("0711"), bytes.fromhex("0712")


def driver_of(simulation):
    return simulation.runtime.system.parts["monitor"].driver


def pause(simulation, duration_us):
    simulation.runtime.mcu.spend(duration_us)


@pytest.mark.parametrize("chip", ["ltc6811", "ltc6813"])
def test_slow_frame_building_loses_no_write_and_no_scan(chip):
    start = [80 + 5 * (cell == 3) for cell in range(36)]
    on = with_monitor(chip, pack__series=36)
    with simulate(2, at(0.7, request="balance_on"), on=on, cell_soc_pct=start) as simulation:
        simulation.run_until(0.6)
        chain, harness = driver_of(simulation), simulation.world.harness
        build, bad_frames = chain._put_switches, chain.bad_frames
        chain._put_switches = lambda *given: (pause(simulation, 8700), build(*given))
        simulation.run()
        assert harness.balanced_as.nonzero()[0].tolist() == [3]
        assert (chain.bad_frames, simulation.history.faults) == (bad_frames, [])


@pytest.mark.parametrize("clear", [LTC_CLEAR_CELLS, LTC_CLEAR_AUX], ids=["cells", "thermistors"])
def test_old_readings_never_pass_as_fresh_when_an_interrupt_delays_the_command_that_clears_them(clear):
    with simulate(1, on=with_monitor("ltc6811", pack__series=36)) as simulation:
        simulation.run_until(0.6)
        spi = driver_of(simulation).spi
        write = spi.write

        def interrupted(data):
            if data[:2] == clear:
                pause(simulation, 4400)
            write(data)

        spi.write = interrupted
        faults = simulation.run().history.faults
    assert [fault["code"] for fault in faults] == ["cells_lost"]


def test_the_ltc_model_goes_idle_between_frames_and_within_one():
    world = simulate(1, on=with_monitor("ltc6811", pack__series=12)).world
    pcb = world.pcb

    def answers(before_us, within_us):
        pcb.drive(11, 0)
        pcb.advance(pcb.now_us + 400)
        pcb.drive(11, 1)
        pcb.advance(pcb.now_us + before_us)
        pcb.drive(11, 0)
        pcb.spi(bytes.fromhex("0002 2B0A"))
        pcb.advance(pcb.now_us + within_us)
        reply = pcb.spi(b"\xff" * 8)
        pcb.drive(11, 1)
        return reply != b"\xff" * 8

    assert [answers(4000, 4000), answers(4400, 0), answers(0, 4400)] == [True, False, False]


@pytest.mark.parametrize("chip", ["bq79616", "ltc6811"])
def test_a_power_cut_leaves_no_board_awake_and_the_next_boot_wakes_them(chip):
    on = with_monitor(chip, pack__series=48)
    with simulate(4.5, at(1, fault="power_cycle", for_s=2.5), on=on) as simulation:
        model = simulation.world.chips["monitor"]
        simulation.run_until(2.7)
        assert model.awake == len(on.cells_per_board)
        simulation.run_until(3.1)
        assert model.awake == 0
        assert simulation.run().history.state == "idle"


def test_bq79616_boards_beyond_a_cut_shut_down_and_come_back_once_it_is_mended():
    events = at(0.7, fault="chain_cut", index=2, for_s=2.5), at(4, request="reset")
    with simulate(4.5, *events, on=with_monitor("bq79616", pack__series=48)) as simulation:
        simulation.run_until(3)
        assert simulation.world.chips["monitor"].awake == 1
        assert simulation.run().history.state == "idle"
