"""A DS18B20 on a wire that a UART drives: each byte is a reset or one time slot, and comes back as the wire was."""

from collections.abc import Callable

from packwarden.plant.pcb import Pcb

_CONVERSION_US = 750_000
_POWER_ON_SIXTEENTHS = 85 * 16


def scratchpad(sixteenths: int, remain: int) -> bytes:
    data = sixteenths.to_bytes(2, "little", signed=True) + bytes([0x4B, 0x46, 0x7F, 0xFF, remain, 0x10])
    crc = 0
    for bit in range(64):
        crc = crc >> 1 ^ (0x8C if (crc ^ data[bit // 8] >> bit % 8) & 1 else 0)
    return data + bytes([crc])


class Model:
    """`temperature_c` gives None while the sensor is unplugged. `shorted` is true while the wire is."""

    def __init__(
        self, pcb: Pcb, tx_pin: int, temperature_c: Callable[[], float | None], shorted: Callable[[], bool]
    ) -> None:
        self.pcb = pcb
        self.tx = tx_pin
        self.temperature_c = temperature_c
        self.shorted = shorted
        self.reset()
        pcb.uart_chips[tx_pin] = self

    def reset(self) -> None:
        self.memory = self._next = scratchpad(_POWER_ON_SIXTEENTHS, 0x0C)
        self._done_us = 0
        self._heard: list[bool] = []
        self._to_send: list[int] = []

    def line_break(self, duration_us: int) -> None:
        pass

    def receive(self, data: bytes, baud: int) -> None:
        celsius = self.temperature_c()
        if self.shorted() or celsius is None:
            self.reset()
            echo = bytes(len(data)) if self.shorted() else data
        else:
            echo = bytes(self._pulse(byte, baud, celsius) for byte in data)
        self.pcb.uart_reply(self.tx, self.pcb.now_us, baud, echo)

    def _pulse(self, byte: int, baud: int, celsius: float) -> int:
        low_us = (
            1e6 / baud * ((byte | 0x100) & -(byte | 0x100)).bit_length()
        )  # the start bit and the zeros after it
        if low_us >= 480:
            self._heard, self._to_send = [], []
            return byte & ~0x10  # the presence pulse
        if self._to_send:
            return byte if self._to_send.pop(0) else byte & 0xF8
        self._heard.append(low_us < 15)
        if len(self._heard) == 16:
            rom, command = (sum(bit << at for at, bit in enumerate(self._heard[n : n + 8])) for n in (0, 8))
            if rom == 0xCC:
                self._obey(command, celsius)
        return byte

    def _obey(self, command: int, celsius: float) -> None:
        if self.pcb.now_us >= self._done_us:
            self.memory = self._next
        if command == 0x44:
            sixteenths = round(16 * min(max(celsius, -55), 125))
            self._next = scratchpad(sixteenths, 0x10 - (sixteenths & 15))
            self._done_us = self.pcb.now_us + _CONVERSION_US
        elif command == 0xBE:
            self._to_send = [byte >> bit & 1 for byte in self.memory for bit in range(8)]
