"""What the LTC6802's reference can supply."""

from collections.abc import Iterator

from packwarden.board import thermistor
from packwarden.board.model import Board

# The LTC6802's datasheet, page 27: a buffer that is powered from VREG may supply about this much.
_BUFFER_UA = 1000


def risks(board: Board) -> Iterator[str]:
    load_ua = thermistor.reference_load_ua(board)
    if board.thermistors and load_ua > _BUFFER_UA:
        yield (
            f"thermistors.pullup_ohm = {board.thermistors.pullup_ohm:g} draws {load_ua:.0f} µA from an ltc6802, "
            f"which supplies {_BUFFER_UA} µA even through a buffer, so temperatures would read wrong: "
            "use thermistors and pull-ups of 10 kΩ or more"
        )
