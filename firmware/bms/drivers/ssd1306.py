"""A 128x32 SSD1306 OLED on I2C, used as 16x2 characters. Same calls as `lcd1602`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

# Off; 32 rows; no offset; charge pump; horizontal addressing; upright; sequential COM pins; from RAM; on.
_SET_UP = b"\x00\xae\xa8\x1f\xd3\x00\x40\x8d\x14\x20\x00\xa1\xc8\xda\x02\x81\x8f\xa4\xa6\xaf"

# Capitals of 3x5 dots. Each octal digit is a row, from the top.
_CHARACTERS = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ.-%:_/"
_DOTS = (
    "75557 26227 71747 71317 55711 74717 74757 71122 75757 75717 25755 65656 34443 65556 74647 74644 34553 "
    "55755 72227 11152 55655 44447 57755 65555 25552 65644 25563 65655 34216 72222 55557 55552 55775 55255 "
    "55222 71247 00002 00700 51245 02020 00007 11244"
)


class Display:
    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address

    def restart(self) -> "Iterator[None]":
        self.i2c.writeto(self.address, _SET_UP)
        yield

    def show(self, row: int, text: bytes) -> "Iterator[None]":
        for first in range(0, 16, 4):
            # Four characters of eight columns, on two pages. A dot is two pixels wide and three high.
            data = bytearray(65)
            data[0] = 0x40
            for place in range(4):
                at = 6 * _CHARACTERS.find(text[first + place : first + place + 1].upper())
                for column in range(3 if at >= 0 else 0):
                    pixels = 0
                    for line in range(5):
                        pixels |= 7 * (int(_DOTS[at + line]) >> 2 - column & 1) << 3 * line
                    x = 1 + 8 * place + 2 * column
                    data[x] = data[x + 1] = pixels & 0xFF
                    data[x + 32] = data[x + 33] = pixels >> 8
            self.i2c.writeto(
                self.address, bytes((0, 0x21, 8 * first, 8 * first + 31, 0x22, 2 * row, 2 * row + 1))
            )
            self.i2c.writeto(self.address, data)
            yield
