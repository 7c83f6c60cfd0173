"""A board's REPL in this terminal, or fed from a pipe. It sends no reset and no Ctrl-C of its own."""

import sys
import time
from collections.abc import Iterable

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from packwarden.runtimes.terminal import Terminal

_QUIT = (b"\x1d", b"\x18")  # Ctrl-] and Ctrl-X, as in mpremote
_POLL_S = 0.005
_SILENCE_S = 30
_FRIENDLY_PROMPT = b"\x02"  # Ctrl-B, which also leaves a raw REPL


def interact(board: SerialTransport) -> None:
    """mpremote's own loop waits on a file descriptor, which a socket:// port does not offer it."""
    from mpremote.console import Console

    print(
        f"Connected to {board.device_name}. Type help(); Ctrl-] leaves. Ctrl-D restarts, and opens the relays."
    )
    console = Console()
    console.enter()
    try:
        board.serial.write(_FRIENDLY_PROMPT)
        while (key := console.readchar()) not in _QUIT:
            if key:
                board.serial.write(key)
            if data := _waiting(board):
                console.write(data)
            elif not key:
                time.sleep(_POLL_S)
    finally:
        console.exit()
        print()


def feed(board: SerialTransport, lines: Iterable[str]) -> None:
    """Run each line to its end, and print what it printed."""
    terminal = Terminal(board.serial.write)
    board.serial.write(_FRIENDLY_PROMPT)
    _finish(board, terminal)
    terminal.take_output()
    for line in lines:
        terminal.type_line(line.rstrip())
        _finish(board, terminal)
        sys.stdout.write(terminal.take_output())
        sys.stdout.flush()


def _finish(board: SerialTransport, terminal: Terminal) -> None:
    heard_s = time.monotonic()
    while not terminal.idle:
        if data := _waiting(board):
            terminal.receive(data)
            heard_s = time.monotonic()
        elif time.monotonic() - heard_s > _SILENCE_S:
            raise TransportError(f"no prompt for {_SILENCE_S} s")
        else:
            time.sleep(_POLL_S)


def _waiting(board: SerialTransport) -> bytes:
    data = b""
    while count := board.serial.in_waiting:
        data += board.serial.read(count)
        if len(data) > 4096:
            break
    return data
