"""Linear Technology's LTC6802-2, addressed on one SPI bus."""

from packwarden.board.interfaces import MonitorChip

COMPONENTS = {"ltc6802": MonitorChip("ltc6802", "spi", ("cs",), range(4, 13), 2, 16, 3.075, reference_ua=60)}
