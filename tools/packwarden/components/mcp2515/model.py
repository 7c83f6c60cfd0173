"""Microchip MCP2515: its SPI instructions, modes, three transmit and two receive buffers, masks and filters."""

from packwarden.chips.can_bus import CanBus, Frame
from packwarden.plant.pcb import Pcb

_CANSTAT, _CANCTRL, _CNF3, _CANINTF = 0x0E, 0x0F, 0x28, 0x2C
_TX, _RX = (0x30, 0x40, 0x50), (0x60, 0x70)
_FILTERS = ((0x00, 0x04), (0x08, 0x10, 0x14, 0x18))
_NORMAL, _CONFIG = 0, 4


class Model:
    def __init__(self, pcb: Pcb, select_pin: int, clock_hz: int, bus: CanBus) -> None:
        self.pcb = pcb
        self.clock_hz = clock_hz
        self.bus = bus
        self._heard = bytearray()
        self.reset()
        pcb.spi_chips[select_pin] = self
        bus.nodes.append(self.hear)

    def reset(self) -> None:
        self.registers = bytearray(128)
        self.registers[_CANSTAT], self.registers[_CANCTRL] = 0x80, 0x87
        self._passed_us: dict[int, int] = {}  # the transmit buffers that are on the wire

    @property
    def mode(self) -> int:
        return self.registers[_CANSTAT] >> 5

    @property
    def bit_rate(self) -> float:
        cnf3, cnf2, cnf1 = self.registers[_CNF3 : _CNF3 + 3]
        first = (cnf2 >> 3 & 7) + 1
        quanta = 1 + (cnf2 & 7) + 1 + first + ((cnf3 & 7) + 1 if cnf2 & 0x80 else max(first, 2))
        return self.clock_hz / (2 * ((cnf1 & 0x3F) + 1) * quanta)

    def select(self) -> None:
        self._heard.clear()
        self._transmit()

    def deselect(self) -> None:
        if self._heard and self._heard[0] & 0xF9 == 0x90:
            self.registers[_CANINTF] &= ~(1 << (self._heard[0] >> 2 & 1))
        self._transmit()

    def transfer(self, data: bytes) -> bytes:
        return bytes(self._byte(byte) for byte in data)

    def hear(self, frame: Frame) -> None:
        if self.mode != _NORMAL or frame.fd or self.bus.off or self.bit_rate != self.bus.bit_rate:
            return
        high, low = divmod(frame.identifier, 1 << 18) if frame.extended else (frame.identifier, 0)
        head = (high << 21 | frame.extended << 19 | low).to_bytes(4)
        flags = self.registers[_CANINTF]
        for buffer in (0, 1):
            if self._accepts(buffer, head, frame.extended):
                buffer = 1 if buffer == 0 and flags & 1 and self.registers[_RX[0]] & 0x04 else buffer
                if not flags >> buffer & 1:
                    self._store(_RX[buffer] + 1, head, frame)
                    self.registers[_CANINTF] |= 1 << buffer
                return

    def _store(self, at: int, head: bytes, frame: Frame) -> None:
        content = bytearray(head + bytes([len(frame.data)]))
        if not frame.remote:
            content += frame.data
        elif frame.extended:
            content[4] |= 0x40  # RTR
        else:
            content[1] |= 0x10  # SRR
        self.registers[at : at + len(content)] = content

    def _accepts(self, buffer: int, head: bytes, extended: bool) -> bool:
        if self.registers[_RX[buffer]] & 0x60 == 0x60:
            return True
        bits = 0xFFE3_FFFF if extended else 0xFFE0_0000
        mask = int.from_bytes(self.registers[0x20 + 4 * buffer : 0x24 + 4 * buffer]) & bits
        filters = [int.from_bytes(self.registers[at : at + 4]) for at in _FILTERS[buffer]]
        # An empty mask lets frames of both kinds through.
        return any(not (int.from_bytes(head) ^ f) & (mask and mask | 1 << 19) for f in filters)

    def _byte(self, byte: int) -> int:
        heard = self._heard
        heard.append(byte)
        instruction, count = heard[0], len(heard) - 1
        if not count:
            if instruction == 0xC0:
                self.reset()
            elif instruction & 0xF8 == 0x80:
                for slot, at in enumerate(_TX):
                    self.registers[at] |= (instruction >> slot & 1) << 3
        elif instruction == 0x03 and count > 1:
            return self.registers[(heard[1] + count - 2) & 0x7F]
        elif instruction == 0x02 and count > 1:
            self._write((heard[1] + count - 2) & 0x7F, byte)
        elif instruction == 0x05 and count == 3:
            self._write(heard[1], self.registers[heard[1]] & ~heard[2] | byte & heard[2])
        elif instruction & 0xF8 == 0x40:
            self._write((_TX[instruction >> 1 & 3] + (5 if instruction & 1 else 0) + count) & 0x7F, byte)
        elif instruction & 0xF9 == 0x90:
            return self.registers[(_RX[instruction >> 2 & 1] + (5 if instruction & 2 else 0) + count) & 0x7F]
        elif instruction == 0xA0:
            flags = self.registers[_CANINTF]
            status = flags & 3
            for slot, at in enumerate(_TX):
                status |= (self.registers[at] >> 3 & 1 | (flags >> 2 + slot & 1) << 1) << 2 + 2 * slot
            return status
        return 0

    def _write(self, address: int, byte: int) -> None:
        if address & 0x0F == _CANCTRL:
            self.registers[_CANCTRL], self.registers[_CANSTAT] = byte, byte & 0xE0
        elif address & 0x0F != _CANSTAT and (
            self.mode == _CONFIG or address > 0x2A or address in (0x0C, 0x0D)
        ):
            self.registers[address] = byte

    def _transmit(self) -> None:
        for slot in (2, 1, 0):  # at equal priority, the highest buffer goes first
            at = _TX[slot]
            if slot in self._passed_us:
                if self._passed_us[slot] <= self.pcb.now_us:
                    del self._passed_us[slot]
                    self.registers[at] &= ~0x08
                    self.registers[_CANINTF] |= 4 << slot
            elif self.registers[at] & 0x08 and self.mode == _NORMAL and self.bus.takes(self.bit_rate):
                word = int.from_bytes(self.registers[at + 1 : at + 5])
                extended = bool(word >> 19 & 1)
                identifier = word >> 21 << 18 | word & 0x3FFFF if extended else word >> 21
                data = bytes(self.registers[at + 6 : at + 6 + min(self.registers[at + 5] & 15, 8)])
                self._passed_us[slot] = self.bus.send(Frame(identifier, data, extended), self.hear)
