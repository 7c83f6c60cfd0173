"""The LTC6811-1 and LTC6813-1, in a daisy chain on isoSPI."""

from packwarden.board.interfaces import MonitorChip

_BARRIER = "a transformer at each end of every isoSPI link"

COMPONENTS = {
    "ltc6811": MonitorChip("ltc681x", "spi", ("cs",), range(4, 13), 5, 22, 3.0, barrier=_BARRIER),
    "ltc6813": MonitorChip("ltc681x", "spi", ("cs",), range(6, 19), 9, 16, 3.0, barrier=_BARRIER),
}
