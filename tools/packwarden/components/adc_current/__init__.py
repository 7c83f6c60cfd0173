"""A current sensor with an analog output, on one of the MCU's own ADC pins."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from packwarden.board.adc_inputs import count_v
from packwarden.board.interfaces import CurrentSensor

if TYPE_CHECKING:
    from packwarden.board.model import Board
    from packwarden.components.adc_current.schema import Keys


def keys_of(board: Board) -> Keys:
    return cast("Keys", board.current)


class Analog(CurrentSensor):
    def is_implied(self, board: Board) -> bool:
        return bool(board.current) and isinstance(keys_of(board).pin, int) == self.fast_path

    def range_a(self, board: Board) -> float:
        return keys_of(board).range_a

    def count_a(self, board: Board) -> float:
        sensor = keys_of(board)
        return 1000 * count_v(board, sensor.pin) * sensor.divider / abs(sensor.mv_per_a)

    def reaction_ms(self, board: Board) -> float:
        """Ten samples."""
        return 10_000 / self.sample_hz(board)

    def sample_hz(self, board: Board) -> int:
        return keys_of(board).sample_hz or board.chip.sample_hz

    def trip_pins(self, board: Board) -> list[int]:
        return keys_of(board).trip_pins

    def trip_a(self, board: Board) -> float | None:
        return keys_of(board).trip_a


COMPONENTS = {"adc": Analog(fast_path=True)}
