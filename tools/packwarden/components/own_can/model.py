"""A vehicle control unit: it reports its state every 50 ms and at once on a change, and passes on requests."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.chips.can_bus import CanBus, Frame
from packwarden.plant.pcb import Pcb
from packwarden.telemetry.commands import command_frame

if TYPE_CHECKING:
    from packwarden.sim.world import World

_PERIOD_US = 50_000


class Vcu:
    def __init__(self, pcb: Pcb, bus: CanBus, base_id: int, extended: bool) -> None:
        self.pcb = pcb
        self.bus = bus
        self.base_id = base_id
        self.extended = extended
        self.state: str | None = None
        self._counter = 0
        self._beating = False

    @property
    def speaks(self) -> bool:
        return self.state not in (None, "silent")

    def report(self, state: str | None) -> None:
        self.state = state
        self.send()
        if not self._beating:
            self._beating = True
            self.pcb.after(_PERIOD_US, self._beat)

    def send(self, request: str = "none") -> None:
        if self.speaks:
            self._counter += 1
            offset, data = command_frame(request, self._counter, self.state)
            self.bus.send(Frame(self.base_id + offset, data, self.extended, bool(self.bus.data_bit_rate)))

    def _beat(self) -> None:
        self.send()
        self.pcb.after(_PERIOD_US, self._beat)


def fit(world: World) -> None:
    can, bus = world.board.can, world.can
    assert can
    assert bus
    if world.board.vcu:
        world.vcu = vcu = Vcu(world.pcb, bus, can.base_id, can.extended)
        world.knobs["vcu"] = lambda _, state: vcu.report(state)
