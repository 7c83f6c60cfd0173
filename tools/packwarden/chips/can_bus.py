"""A CAN bus: frames take their time on the wire, and reach every other node."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from packwarden.plant.pcb import Pcb


class Frame(NamedTuple):
    identifier: int
    data: bytes
    extended: bool = False
    fd: bool = False
    remote: bool = False  # only the length of `data` is on the wire


class CanBus:
    def __init__(self, pcb: Pcb, bit_rate: int, data_bit_rate: int = 0) -> None:
        self.pcb = pcb
        self.bit_rate = bit_rate
        self.data_bit_rate = data_bit_rate
        self.nodes: list[Callable[[Frame], None]] = []
        self.off = False  # the BMS's controller is bus-off: nothing passes either way
        self.unacknowledged = False  # it hears the others, and its own frames go unanswered
        self._free_us = 0

    def takes(self, bit_rate: float, data_bit_rate: float | None = None) -> bool:
        """Whether a controller with this timing can get a frame through now."""
        fits = bit_rate == self.bit_rate and data_bit_rate in (None, self.data_bit_rate)
        return fits and not self.off and not self.unacknowledged

    def send(self, frame: Frame, sender: Callable[[Frame], None] | None = None) -> int:
        """Put a frame on the wire. Gives the time at which it has passed."""
        data_us = (8 * len(frame.data) + 25) * 1.1e6 / (self.data_bit_rate if frame.fd else self.bit_rate)
        head_us = (45 if frame.extended else 25) * 1.1e6 / self.bit_rate
        self._free_us = max(self._free_us, self.pcb.now_us) + round(head_us + data_us)
        self.pcb.at(self._free_us, partial(self._deliver, frame, sender))
        return self._free_us

    def _deliver(self, frame: Frame, sender: Callable[[Frame], None] | None) -> None:
        for node in self.nodes:
            if node != sender:
                node(frame)
