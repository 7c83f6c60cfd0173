"""Takes a chain's 16-bit counts out of its reply, wherever they lie, and stores them as millivolts."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as ptr8
    from typing import Any as ptr16
    from typing import Any as ptr32

# The head of a plan. Then, for each board: how many values, their checksum, its repeats, and each one's place.
_BOARDS = const(0)
_HIGH_AT = const(1)  # 0 where the high byte comes first, else 1
_SCALE = const(2)  # mV for 2^18 counts
_BLANK = const(3)  # the count that means "not converted"; counts above it are negative
_FROZEN = const(4)
_HEAD = const(5)
_FROZEN_REPEATS = const(24)


@micropython.viper
def _take(reply: ptr8, plan: ptr32, out: ptr16, sound: int) -> int:
    high_at = plan[_HIGH_AT]
    low_at = 1 - high_at
    blank = plan[_BLANK]
    row = _HEAD
    to = 0
    frozen = 0
    for board in range(plan[_BOARDS]):
        count = plan[row]
        first = row + 3
        checksum = 0
        for at in range(first, first + count):
            value = reply[plan[at] + high_at] << 8 | reply[plan[at] + low_at]
            checksum = (checksum * 31 + value) & 0xFF_FFFF
            if value == blank:
                sound &= 0x3FFF_FFFF ^ 1 << board
        if sound >> board & 1:
            for at in range(count):
                place = plan[first + at]
                value = reply[place + high_at] << 8 | reply[place + low_at]
                out[to + at] = 0 if value > blank else (value * plan[_SCALE] + 0x2_0000) >> 18
            if checksum != plan[row + 1]:
                plan[row + 2] = 0
            elif plan[row + 2] < _FROZEN_REPEATS:
                plan[row + 2] = plan[row + 2] + 1
            plan[row + 1] = checksum
        if plan[row + 2] == _FROZEN_REPEATS and not frozen:
            frozen = board + 1
        to += count
        row = first + count
    plan[_FROZEN] = frozen
    return sound


class Values:
    """`places` lists, for each board, where in the reply each of its values starts."""

    def __init__(self, out: "array", places: list, big_endian: bool, uv_per_count: float, blank: int) -> None:
        self.out = out
        self.plan = array("i", [len(places), 0 if big_endian else 1, round(uv_per_count * 262.144), blank, 0])
        for row in places:
            self.plan.extend(array("i", [len(row), 0, 0] + row))

    def take(self, reply: bytearray, sound: int) -> int:
        """Store the values of the boards in the mask `sound`. Gives those of them that had converted."""
        return _take(reply, self.plan, self.out, sound)

    def frozen_board(self) -> int:
        """Live channels never repeat themselves for long: the first board whose values do, or 0."""
        return self.plan[_FROZEN]
