"""Microchip MCP2518FD: its SPI instructions, modes, FIFOs in RAM and filters. No TXQ, TEF or SPI CRC."""

from collections import deque
from dataclasses import dataclass, field

from packwarden.chips.can_bus import CanBus, Frame
from packwarden.plant.pcb import Pcb

_RAM, _RAM_END = 0x400, 0xC00
_FIFOS, _FIFOS_END = 0x5C, 0x1D0
_FD, _CONFIG, _CLASSIC = 0, 4, 6
_PAYLOADS = (8, 12, 16, 20, 24, 32, 48, 64)
_LENGTHS = (*range(8), *_PAYLOADS)


@dataclass
class Fifo:
    start: int  # from the start of RAM
    size: int  # of one object
    depth: int
    transmits: bool
    user: int = 0  # the slot that the MCU writes or reads next
    held: int = 0  # received, or queued and not yet on the wire
    requested: bool = False
    on_wire: deque[int] = field(default_factory=deque)  # when each will have passed


class Model:
    def __init__(self, pcb: Pcb, select_pin: int, clock_hz: int, bus: CanBus) -> None:
        self.pcb = pcb
        self.clock_hz = clock_hz
        self.bus = bus
        self.memory = bytearray(0x1000)
        self._header = b""
        self._address = 0
        self.reset()
        pcb.spi_chips[select_pin] = self
        bus.nodes.append(self.hear)

    def reset(self) -> None:
        self.memory[:_RAM] = bytes(_RAM)
        self.memory[0:4] = (0x0498_0760).to_bytes(4, "little")
        self.mode = _CONFIG
        self.fifos: dict[int, Fifo] = {}
        self._rates = (0.0, 0.0)

    def select(self) -> None:
        self._header = b""

    def deselect(self) -> None:
        if self._header == b"\x00\x00" and self.mode == _CONFIG:
            self.reset()

    def transfer(self, data: bytes) -> bytes:
        skip = min(2 - len(self._header), len(data))
        if skip:
            self._header += data[:skip]
            self._address = int.from_bytes(self._header) & 0xFFF
        body, address = data[skip:], self._address
        if not body:
            return bytes(skip)
        self._address += len(body)
        if self._header[0] >> 4 == 3:
            if _FIFOS <= address < _FIFOS_END:
                self._show_fifo((address - _FIFOS) // 12 + 1)
            return bytes(skip) + self.memory[address : address + len(body)].ljust(len(body), b"\0")
        if self._header[0] >> 4 == 2:
            if _RAM <= address <= _RAM_END - len(body):
                self.memory[address : address + len(body)] = body
            elif address + len(body) <= _RAM:
                for offset, byte in enumerate(body):
                    self._write(address + offset, byte)
        return bytes(len(data))

    def hear(self, frame: Frame) -> None:
        if self.mode == _CONFIG or self.bus.off or self._rates[0] != self.bus.bit_rate:
            return
        if frame.fd and self.mode != _FD:
            return
        word = (
            frame.identifier >> 18 | (frame.identifier & 0x3FFFF) << 11
            if frame.extended
            else frame.identifier
        )
        for number, control in enumerate(self.memory[0x1D0:0x1F0]):
            if not control & 0x80:
                continue
            wanted, mask = self._word(0x1F0 + 8 * number), self._word(0x1F4 + 8 * number)
            if (word ^ wanted) & mask & (0x1FFF_FFFF if frame.extended else 0x7FF):
                continue
            if mask >> 30 & 1 and wanted >> 30 & 1 != frame.extended:
                continue
            fifo = self.fifos.get(control & 31)
            if fifo and not fifo.transmits and fifo.held < fifo.depth:
                at = _RAM + fifo.start + (fifo.user + fifo.held) % fifo.depth * fifo.size
                flags = _LENGTHS.index(len(frame.data)) | frame.extended << 4 | frame.fd * 0xC0 | number << 11
                content = word.to_bytes(4, "little") + (flags | frame.remote << 5).to_bytes(4, "little")
                content += b"" if frame.remote else frame.data[: fifo.size - 8]
                self.memory[at : at + len(content)] = content
                fifo.held += 1
            return

    def _word(self, address: int) -> int:
        return int.from_bytes(self.memory[address : address + 4], "little")

    def _write(self, address: int, byte: int) -> None:
        in_fifos = _FIFOS <= address < _FIFOS_END
        if in_fifos and (address - _FIFOS) % 12 == 1:
            if fifo := self.fifos.get((address - _FIFOS) // 12 + 1):
                self._operate(fifo, byte)
        elif address == 3:
            self.memory[3] = byte & 0xF7
            self._enter(byte & 7)
        elif self.mode == _CONFIG or address >= _FIFOS_END:  # timing and FIFO sizes are locked on the bus
            self.memory[address] = byte & 0x1F | self.mode << 5 if address == 2 else byte

    def _enter(self, mode: int) -> None:
        if mode == self.mode or _CONFIG not in (mode, self.mode):
            return
        self.mode = mode
        self.memory[2] = self.memory[2] & 0x1F | mode << 5
        self.fifos = {}
        if mode == _CONFIG:
            return
        # The event FIFO and the TXQ come first in RAM, where they are enabled.
        start = (8 if self.memory[2] & 0x08 else 0) + (16 if self.memory[2] & 0x10 else 0)
        for number in range(1, 32):
            control = self._word(0x50 + 12 * number)
            size, depth = 8 + _PAYLOADS[control >> 29], (control >> 24 & 31) + 1
            if start + size * depth > _RAM_END - _RAM:
                break
            self.fifos[number] = Fifo(start, size, depth, bool(control & 0x80))
            start += size * depth
        self._rates = (
            self._bit_rate(self._word(0x04), 0xFF, 0x7F),
            self._bit_rate(self._word(0x08), 0x1F, 0x0F),
        )

    def _bit_rate(self, timing: int, first_mask: int, second_mask: int) -> float:
        quanta = 1 + (timing >> 16 & first_mask) + 1 + (timing >> 8 & second_mask) + 1
        return self.clock_hz / ((timing >> 24) + 1) / quanta

    def _operate(self, fifo: Fifo, bits: int) -> None:
        if bits & 4 and not fifo.requested:  # a reset is only safe with no transmission pending
            fifo.user = fifo.held = 0
        elif bits & 1 and fifo.transmits and fifo.held + len(fifo.on_wire) < fifo.depth:
            fifo.user, fifo.held = (fifo.user + 1) % fifo.depth, fifo.held + 1
        elif bits & 1 and not fifo.transmits and fifo.held:
            fifo.user, fifo.held = (fifo.user + 1) % fifo.depth, fifo.held - 1
        fifo.requested = bool(bits & 2)  # clearing TXREQ aborts
        if fifo.transmits:
            self._transmit(fifo)

    def _transmit(self, fifo: Fifo) -> None:
        while fifo.on_wire and fifo.on_wire[0] <= self.pcb.now_us:
            fifo.on_wire.popleft()
        while fifo.requested and fifo.held:
            at = _RAM + fifo.start + (fifo.user - fifo.held) % fifo.depth * fifo.size
            word, flags = self._word(at), self.memory[at + 4]
            fd, extended = bool(flags & 0x80) and self.mode == _FD, bool(flags & 0x10)
            if not self.bus.takes(self._rates[0], self._rates[1] if fd and flags & 0x40 else None):
                return
            length = _LENGTHS[flags & 15] if fd else min(flags & 15, 8)
            identifier = (word & 0x7FF) << 18 | word >> 11 & 0x3FFFF if extended else word & 0x7FF
            frame = Frame(identifier, bytes(self.memory[at + 8 : at + 8 + length]), extended, fd)
            fifo.on_wire.append(self.bus.send(frame, self.hear))
            fifo.held -= 1
        fifo.requested = False

    def _show_fifo(self, number: int) -> None:
        at, fifo = 0x54 + 12 * number, self.fifos.get(number)
        if fifo is None:
            self.memory[at : at + 8] = bytes(8)
            return
        if fifo.transmits:
            self._transmit(fifo)
        used = fifo.held + len(fifo.on_wire)
        some, all_of_it = (used < fifo.depth, not used) if fifo.transmits else (used > 0, used == fifo.depth)
        self.memory[at] = some | all_of_it << 2
        self.memory[at + 4 : at + 6] = (fifo.start + fifo.user * fifo.size).to_bytes(2, "little")
