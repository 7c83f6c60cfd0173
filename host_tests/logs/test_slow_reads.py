"""An SD card may take 100 ms to start a read. The control step must not wait for it."""

import pytest

from pack_rig import at, board, simulate
from packwarden.components.sdcard import model as sdcard
from packwarden.runtimes.loader import Loader

SHARED = {"pack__series": 48}
ALONE = SHARED | {"can": None, "vcu": None, "charger": None}


def slow_card(simulation, read_us, keeps_a_read):
    slot = simulation.world.chips["sd"]
    slot.card.blocks, slot.first = sdcard.formatted("PACKLOG.BIN", 64 * 1024)
    slot.card.read_us, slot.card.keeps_a_read = read_us, keeps_a_read
    return slot


def status(simulation):
    return simulation.runtime.system.parts["sd_log"].status


@pytest.mark.parametrize(("changes", "keeps_a_read"), [(SHARED, True), (ALONE, False)])
def test_a_card_that_takes_100_ms_for_every_read_is_logged_to_and_delays_no_step(changes, keeps_a_read):
    with simulate(2.2, on=board(**changes)) as simulation:
        slot = slow_card(simulation, 100_000, keeps_a_read)
        simulation.run_until(0.4)
        simulation.runtime.system.longest_gap_ms = 0
        simulation.run()
        assert (status(simulation), simulation.runtime.system.longest_gap_ms) == ("logging", 25)
        assert (slot.log()[:2], simulation.history.faults) == (b"PW", [])


@pytest.mark.parametrize(("read_us", "keeps_a_read"), [(100_000, False), (10_000_000, True)])
def test_a_read_that_never_comes_costs_only_the_log(read_us, keeps_a_read):
    with simulate(1, at(0.5, vcu="ready"), on=board(**SHARED)) as simulation:
        slot = slow_card(simulation, read_us, keeps_a_read)
        simulation.run()
        assert (status(simulation), slot.card.writes) == ("the card does not read", 0)
        assert (simulation.history.state, simulation.history.faults) == ("precharge", [])


def test_a_card_that_garbles_an_interrupted_read_is_never_written():
    with simulate(1, on=board(**SHARED)) as simulation:
        card = slow_card(simulation, 100_000, True).card
        transfer = card.transfer
        card.transfer = lambda data: transfer(data)[::-1] if len(data) == 512 else transfer(data)
        simulation.run()
        assert (status(simulation), card.writes) == ("the card's data is damaged", 0)


def test_the_data_crc_is_the_catalogued_xmodem():
    assert Loader().load("bms.drivers.crc").forward16(b"123456789", 9, 0x1021, 0) == 0x31C3
