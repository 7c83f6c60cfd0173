"""A shunt or another analog current sensor, on an ADC behind I2C. It is read once a step."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.components.adc_current import Analog

if TYPE_CHECKING:
    from packwarden.board.model import Board


class BehindI2c(Analog):
    def reaction_ms(self, board: Board) -> float:
        return 250


COMPONENTS = {"i2c_adc": BehindI2c(controls=False, shows_frozen=False)}
