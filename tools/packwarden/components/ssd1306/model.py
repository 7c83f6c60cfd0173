"""An SSD1306 on I2C: control bytes, the commands that place data, and its RAM."""

_ARGUMENTS = {0x21: 2, 0x22: 2} | dict.fromkeys(
    (0x20, 0x81, 0x8D, 0xA8, 0xAD, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB), 1
)


class Model:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.memory = bytearray(8 * 128)
        self.on = self.pump = self.horizontal = False
        self.rows = 64
        self.columns, self.pages = (0, 127), (0, 7)
        self.column = self.page = 0
        self._command: list[int] = []

    def upset(self) -> None:
        self.reset()

    def lines(self) -> list[str]:
        """The lit pixels as # signs."""
        lit = self.on and self.pump
        return [
            "".join(" #"[lit and self.memory[y // 8 * 128 + x] >> y % 8 & 1] for x in range(128))
            for y in range(self.rows)
        ]

    def write(self, data: bytes) -> bool:
        while data:
            # With the continuation bit, a control byte covers one byte only.
            control, length = data[0], 1 if data[0] & 0x80 else len(data)
            for byte in data[1 : 1 + length]:
                (self._data if control & 0x40 else self._instruction)(byte)
            data = data[1 + length :]
        return True

    def read(self, length: int) -> bytes:
        return bytes([0 if self.on else 0x40]) * length

    def _data(self, byte: int) -> None:
        self.memory[self.page * 128 + self.column] = byte
        if not self.horizontal:
            self.column = (self.column + 1) % 128
        elif self.column < self.columns[1]:
            self.column += 1
        else:
            self.column, self.page = (
                self.columns[0],
                self.page + 1 if self.page < self.pages[1] else self.pages[0],
            )

    def _instruction(self, byte: int) -> None:
        self._command.append(byte)
        if len(self._command) <= _ARGUMENTS.get(self._command[0], 0):
            return
        (code, *arguments), self._command = self._command, []
        if code in (0xAE, 0xAF):
            self.on = code == 0xAF
        elif code == 0x8D:
            self.pump = bool(arguments[0] & 4)
        elif code == 0x20:
            self.horizontal = arguments[0] & 3 == 0
        elif code == 0xA8:
            self.rows = (arguments[0] & 63) + 1
        elif code == 0x21:
            self.columns, self.column = (arguments[0] & 127, arguments[1] & 127), arguments[0] & 127
        elif code == 0x22:
            self.pages, self.page = (arguments[0] & 7, arguments[1] & 7), arguments[0] & 7
