"""Types lines at MicroPython's REPL one at a time, and takes prompts and echo out of what comes back."""

import re
from collections import deque
from collections.abc import Callable

_PROMPT = b">>> "
_CONTINUATION = b"... "
_BANNER = re.compile(rb'MicroPython v[^\n]*\nType "help\(\)" for more information\.\r\n')


class Terminal:
    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write
        self._lines: deque[bytes] = deque()
        self._unsorted = self._output = self._echo = b""
        self._free = False

    @property
    def idle(self) -> bool:
        """Whether every line has run to its end."""
        return self._free and not self._lines

    def type_line(self, line: str) -> None:
        self._lines.append(line.encode())
        self._type_next()

    def reset(self) -> None:
        self._output += self._unsorted
        self._unsorted = self._echo = b""
        self._free = False

    def receive(self, data: bytes) -> None:
        text = self._unsorted + data
        if self._echo and self._echo in text:
            text, self._echo = text.replace(self._echo, b"", 1), b""
        if text.endswith(_CONTINUATION) and not self._echo:
            # A one-line loop or `if` needs an empty line after it.
            text, self._echo = text.removesuffix(_CONTINUATION), b"\r\n"
            self._output, text = self._output + text, b""
            self._write(b"\r")
        elif text.endswith(_PROMPT):
            self._output += _without(text.removesuffix(_PROMPT), self._echo)
            text = self._echo = b""
            self._free = True
        elif not self._echo:
            whole = text.rfind(b"\n") + 1
            self._output, text = self._output + text[:whole], text[whole:]
        self._unsorted = text
        self._type_next()

    def take_output(self) -> str:
        output, self._output = _BANNER.sub(b"", self._output), b""
        return output.decode(errors="replace").replace("\r\n", "\n")

    def _type_next(self) -> None:
        if self._free and self._lines:
            line = self._lines.popleft()
            self._free, self._echo = False, line + b"\r\n"
            self._write(line + b"\r")


def _without(text: bytes, echo: bytes) -> bytes:
    """Remove an echo that the firmware's own printing has cut into pieces."""
    kept = bytearray()
    for byte in text:
        if echo and byte == echo[0]:
            echo = echo[1:]
        else:
            kept.append(byte)
    return bytes(kept)
