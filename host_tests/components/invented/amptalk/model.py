import struct

from packwarden.components.amptalk import PERIOD_MS

from packwarden.chips.can_bus import Frame
from packwarden.plant.knobs import flag


class Model:
    def __init__(self, world):
        self.world, self.counter, self.tenths = world, 0, 0
        self.open = self.frozen = self.flagged = False
        self.send()

    def send(self):
        world = self.world
        if not self.frozen:
            self.counter = (self.counter + 1) % 256
            self.tenths = round(10 * min(max(world.circuit.current_a(), -500), 500))
        if not self.open:
            data = struct.pack(">BBh", self.counter, self.flagged, self.tenths)
            world.can.send(Frame(world.board.current.can_id, data))
        world.pcb.after(1000 * PERIOD_MS, self.send)


def fit(world):
    sensor = Model(world)
    world.knobs |= {f"current_sensor_{name}": flag(sensor, name) for name in ("open", "frozen", "flagged")}
