"""Gives `print` the cost that it has on a console that blocks."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FIFO_B = 128


class Console:
    def __init__(self, mcu: "Any", write: "Callable[[str], object]") -> None:
        self.mcu, self.write = mcu, write
        self.empty_at_us = 0

    def print(self, *values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
        text = sep.join([str(value) for value in values]) + end
        if file is not None:
            file.write(text)
            return
        self.write(text)
        mcu, baud = self.mcu, self.mcu.facts["console_baud"]
        if baud:
            self.empty_at_us = max(self.empty_at_us, mcu.now_us) + len(text) * 10_000_000 // baud
            wait_us = self.empty_at_us - mcu.now_us - _FIFO_B * 10_000_000 // baud
            if wait_us > 0:
                mcu.block(wait_us)
