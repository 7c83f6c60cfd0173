"""The last events, as a ring of integers that the REPL, the log and a debug probe can all read.

words[0], words[1]   MAGIC and its complement, so that a probe can find the ring in RAM
words[COUNT]         events since boot; event n sits in slot n % SLOTS
words[SOC]           state of charge in thousandths of a percent, or -1 before the first estimate
each slot            ticks_us, kind, number in `bms.names`, index, value in thousandths
words[LIMITS]        the discharge current that a load may take, in mA; the next word has the charge current
"""

import time
from array import array

MAGIC = 0x2B7A_91C5
COUNT, SOC, FIRST = 2, 3, 4
SLOTS, SLOT_WORDS = 32, 5
LIMITS = FIRST + SLOTS * SLOT_WORDS
STATE, FAULT, WARNING, REFUSED = 0, 1, 2, 3


class Journal:
    def __init__(self) -> None:
        self.words = words = array("i", bytes(4 * (LIMITS + 2)))
        words[SOC] = -1
        words[0] = MAGIC
        words[1] = ~MAGIC

    def add(self, kind: int, number: int, index: int = 0, value: int = 0) -> None:
        words = self.words
        at = FIRST + words[COUNT] % SLOTS * SLOT_WORDS
        words[at] = time.ticks_us()  # type: ignore[call-overload]
        words[at + 1] = kind
        words[at + 2] = number
        words[at + 3] = index
        words[at + 4] = value
        words[COUNT] += 1


def events(words: "array", seen: int = 0) -> list:
    """The events after the first `seen`, as far as the ring still holds them."""
    found = []
    for number in range(max(seen, words[COUNT] - SLOTS), words[COUNT]):
        at = FIRST + number % SLOTS * SLOT_WORDS
        found.append(tuple(words[at : at + SLOT_WORDS]))
    return found
