"""What an analog input can read, on the MCU or on an ADC behind I2C."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from packwarden.board.model import Board


def readable_v(board: Board, pin: int | str) -> tuple[float, float]:
    """The voltages that an input can tell apart."""
    if isinstance(pin, int):
        low, high = board.chip.adc_linear_v
        return low, high - 0.02
    full = min(board.chips[pin.split(".")[0]].range_mv / 1000, 3.3)
    return -full if "-" in pin.split(".")[1] else 0, full


def count_v(board: Board, pin: int | str) -> float:
    """The smallest step that an input can show."""
    if isinstance(pin, int):
        return board.chip.adc_full_mv / 4096 / 1000
    return board.chips[pin.split(".")[0]].range_mv / 2048 / 1000
