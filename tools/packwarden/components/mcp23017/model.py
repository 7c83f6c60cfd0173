"""Microchip MCP23017 in its power-on register layout: directions, pull-ups, ports and latches."""

from packwarden.plant.pcb import Pcb

_IODIR, _GPPU, _GPIO, _OLAT, _REGISTERS = 0x00, 0x0C, 0x12, 0x14, 0x16


class Model:
    def __init__(self, pcb: Pcb, name: str) -> None:
        self.pcb = pcb
        self.nets = [[f"{name}.{port}{bit}" for bit in range(8)] for port in "AB"]
        self.pointer = 0
        self.reset()

    def reset(self) -> None:
        self.registers = bytearray(b"\xff\xff".ljust(_REGISTERS, b"\0"))
        self._drive()

    def write(self, data: bytes) -> bool:
        if data:
            self.pointer = data[0] % _REGISTERS
        for byte in data[1:]:
            self.registers[self.pointer + 2 if self.pointer & ~1 == _GPIO else self.pointer] = byte
            self.pointer = (self.pointer + 1) % _REGISTERS
        if len(data) > 1:
            self._drive()
        return True

    def read(self, length: int) -> bytes:
        registers, inputs = self.registers, self.pcb.inputs
        for port, nets in enumerate(self.nets):
            levels = registers[_GPPU + port]
            for bit, net in enumerate(nets):
                if (level := inputs.get(net)) is not None:
                    levels = levels & ~(1 << bit) | level << bit
            is_input = registers[_IODIR + port]
            registers[_GPIO + port] = levels & is_input | registers[_OLAT + port] & ~is_input
        start, self.pointer = self.pointer, (self.pointer + length) % _REGISTERS
        return bytes(registers * (2 + length // _REGISTERS))[start : start + length]

    def _drive(self) -> None:
        for port, nets in enumerate(self.nets):
            for bit, net in enumerate(nets):
                is_input = self.registers[_IODIR + port] >> bit & 1
                self.pcb.drive(net, None if is_input else self.registers[_OLAT + port] >> bit & 1)
