"""A chip's own timer, which runs out unless it is started again in time."""

from collections.abc import Callable

from packwarden.plant.pcb import Pcb


class Timeout:
    def __init__(self, pcb: Pcb, duration_us: int, expired: Callable[[], None]) -> None:
        self.pcb = pcb
        self.duration_us = duration_us
        self.expired = expired
        self._due_us: int | None = None

    def restart(self) -> None:
        if self._due_us is None:
            self.pcb.after(self.duration_us, self._look)
        self._due_us = self.pcb.now_us + self.duration_us

    def _look(self) -> None:
        assert self._due_us is not None
        if self.pcb.now_us < self._due_us:
            self.pcb.at(self._due_us, self._look)
        else:
            self._due_us = None
            self.expired()
