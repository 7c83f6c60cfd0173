"""TI ADS1015: four registers, the input multiplexer, ranges and conversion time. No comparator."""

from packwarden.plant.pcb import Pcb

_INPUTS = ("0-1", "0-3", "1-3", "2-3", "0", "1", "2", "3")
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES_HZ = (128, 250, 490, 920, 1600, 2400, 3300, 3300)
_SUPPLY_V = 3.3


class Model:
    def __init__(self, pcb: Pcb, name: str) -> None:
        self.pcb = pcb
        self.nets = [f"{name}.{inputs}" for inputs in _INPUTS]
        self.pointer = 0
        self.reset()

    def reset(self) -> None:
        self.registers = [0, 0x0583, 0x8000, 0x7FFF]
        self._result = self._done_us = 0

    def write(self, data: bytes) -> bool:
        if data:
            self.pointer = data[0] & 3
        if len(data) >= 3 and self.pointer:
            value = data[1] << 8 | data[2]
            self.registers[self.pointer] = value & 0x7FFF if self.pointer == 1 else value
            if self.pointer == 1 and value & 0x8000:
                self._finish()
                self._result = self._convert()
                self._done_us = self.pcb.now_us + 1_000_000 // _RATES_HZ[value >> 5 & 7]
        return True

    def read(self, length: int) -> bytes:
        self._finish()
        value = self.registers[self.pointer]
        if self.pointer == 0 and not self.registers[1] & 0x100:  # continuous mode
            value = self._convert()
        elif self.pointer == 1 and self.pcb.now_us >= self._done_us:
            value |= 0x8000
        return value.to_bytes(2).ljust(length, b"\xff")[:length]

    def _finish(self) -> None:
        if self.pcb.now_us >= self._done_us:
            self.registers[0] = self._result

    def _convert(self) -> int:
        config = self.registers[1]
        volts = min(self.pcb.volts(self.nets[config >> 12 & 7]), _SUPPLY_V)
        counts = round(volts * 2048 / _RANGES_V[config >> 9 & 7])
        return max(-2048, min(2047, counts)) << 4 & 0xFFFF
