"""An HD44780 behind a PCF8574 backpack: nibbles latched on the falling edge of enable, and the display's RAM."""


class Model:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.memory = bytearray(b" " * 128)
        self.port = 0xFF
        self.address = self.shift = 0
        self.on = self.four_bits = self.two_lines = self.in_glyphs = False
        self.step = 1
        self.half: int | None = None  # the high nibble, while the low one is awaited

    def upset(self) -> None:
        """What a relay's arc does: stray enable pulses, which leave the nibbles out of step."""
        for port in (0xF1, 0xA1, 0x10, 0x80, 0x50):
            self._latch(port)

    def lines(self) -> list[str]:
        if not self.on or not self.two_lines:
            return [" " * 16] * 2
        return [
            bytes(self.memory[row + (n + self.shift) % 40] for n in range(16)).decode("latin-1")
            for row in (0, 64)
        ]

    def write(self, data: bytes) -> bool:
        for port in data:
            if self.port & 4 and not port & 4 and not self.port & 2:
                self._latch(self.port)
            self.port = port
        return True

    def read(self, length: int) -> bytes:
        return bytes([self.port]) * length

    def _latch(self, port: int) -> None:
        if not self.four_bits:
            self._take(port & 0xF0 | 0x0F, port & 1)  # the four unconnected lines float high
        elif self.half is None:
            self.half = port & 0xF0
        else:
            byte, self.half = self.half | port >> 4, None
            self._take(byte, port & 1)

    def _take(self, byte: int, is_data: int) -> None:
        if is_data:
            if not self.in_glyphs:
                self.memory[self.address] = byte
                self.address = (self.address + self.step) % 128
        elif byte & 0x80:
            self.address, self.in_glyphs = byte & 0x7F, False
        elif byte & 0x40:
            self.in_glyphs = True
        elif byte & 0x20:
            self.four_bits, self.two_lines = not byte & 0x10, bool(byte & 0x08)
        elif byte & 0x10:
            self.shift += (-1 if byte & 4 else 1) if byte & 8 else 0
        elif byte & 0x08:
            self.on = bool(byte & 4)
        elif byte & 0x04:
            self.step = 1 if byte & 2 else -1
        elif byte:
            self.address, self.shift, self.in_glyphs = 0, 0, False
            if byte == 1:
                self.memory[:] = b" " * 128
