"""The keys under [display]."""

from typing import Literal

from packwarden.board.keys import key
from packwarden.tomlfile import Table


class Display(Table):
    chip: Literal["lcd1602", "ssd1306"] = key("lcd1602 (HD44780 behind a PCF8574) or ssd1306 (128×32)")
    address: int | None = key("on I2C; by default 0x27 or 0x3C", None, ge=0x08, le=0x77)

    @property
    def i2c_address(self) -> int:
        return self.address or (0x27 if self.chip == "lcd1602" else 0x3C)
