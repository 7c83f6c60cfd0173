"""Boards that would run a chip outside what its maker allows."""

import pytest

from pack_rig import board
from packwarden import shipped
from packwarden.board import thermistor, wiring
from packwarden.board.risks import risks

BOARDS = sorted(path.stem for path in shipped.find("board", "diy-4s").parent.glob("*.toml"))


@pytest.mark.parametrize("name", BOARDS)
def test_no_shipped_board_has_a_chip_risk(name):
    assert list(risks(board(name))) == []


@pytest.mark.parametrize(
    ("crystal_hz", "spi_hz", "most_hz"),
    [
        (4_000_000, 10_000_000, 1_700_000),
        (20_000_000, 10_000_000, 8_500_000),
        (20_000_000, 8_500_000, None),
        (40_000_000, 10_000_000, None),
    ],
)
def test_an_mcp2518fd_takes_an_spi_clock_of_85_percent_of_half_its_own(crystal_hz, spi_hz, most_hz):
    on = board(can__chip="mcp2518fd", can__clock_hz=crystal_hz, can__data_bit_rate=None, spi__hz=spi_hz)
    found = list(risks(on))
    assert [f"set spi.hz to {most_hz} or less" in risk for risk in found] == ([True] if most_hz else [])


def with_thermistors(ohm):
    return board("fsae-lfp", thermistors__r25_ohm=ohm, thermistors__pullup_ohm=ohm)


def test_the_wiring_page_puts_a_buffer_between_an_ltc6802_and_10_k_dividers():
    at_25_c = board("fsae-lfp", limits__max_temperature_c=25, limits__charge_max_temperature_c=25)
    assert thermistor.reference_load_ua(at_25_c) == pytest.approx(307.5)
    assert "a buffer for VREF" in wiring.page(with_thermistors(10_000))


def test_the_datasheets_100_k_dividers_and_other_chips_need_no_buffer():
    assert "buffer" not in wiring.page(with_thermistors(100_000)) + wiring.page(board())


def test_dividers_too_heavy_even_for_a_buffer_open_but_are_a_risk():
    (risk,) = risks(with_thermistors(2200))
    assert risk.startswith("thermistors.pullup_ohm = 2200 draws")
