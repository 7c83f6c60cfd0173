"""The AmpTalk, an invented current sensor on CAN. A frame has a counter, a flag, and tenths of an ampere."""

from bms.can.dispatcher import Protocol


class Sensor(Protocol):
    def __init__(self, bus, identifier):
        self.wanted = (identifier,)
        self.current_ma, self.counter = 0, -1
        self.failed = self.fresh = False
        bus.add(self)

    def receive(self, identifier, data, length):
        if length == 4 and data[0] != self.counter:
            self.counter, self.failed, self.fresh = data[0], bool(data[1]), True
            self.current_ma = 100 * (((data[2] << 8 | data[3]) ^ 0x8000) - 0x8000)

    def poll(self, dt_ms):
        fresh, self.fresh = self.fresh, False
        return fresh
