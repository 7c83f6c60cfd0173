"""Asks the firmware on a board for things, through the raw REPL, while its protection goes on running."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpremote.transport_serial import SerialTransport

from packwarden.device import ports
from packwarden.errors import BadInput

_BOOT_S = 5

# Importing the console would load a firmware that is not running, so it is only looked up.
_CONSOLE = "__import__('sys').modules.get('bms.console')"
_STOP = f"""
def stop(console):
    if console and (console.data()["connected"] or not console.stop()):
        return False
    if console and console.system:
        try:
            console.system.keeper.save(False)
        finally:
            console.system.hardware.watchdog(8000)
    return True
print(stop({_CONSOLE}))
"""


_READ = """
def _piece(name, at):
    try:
        with open(name, "rb") as file:
            file.seek(at)
            return file.read(512)
    except OSError:
        return None
"""
# While the firmware is loaded, it must know that a file is being read: see `bms.stored.in_use`.
_USE = "getattr(__import__('sys').modules.get('bms.stored'), 'use', lambda job, *a: job(*a))"


def attach(board: SerialTransport, boot_s: float = _BOOT_S) -> None:
    """Enter the raw REPL. Its Ctrl-C would stop a firmware that is still starting, so wait for the prompt first."""
    board.serial.write(b"\x02")
    board.read_until(1, b">>> ", timeout=boot_s, timeout_overall=boot_s)
    ports.enter_raw_repl(board, soft_reset=False)


@contextmanager
def attached(port: str, boot_s: float = _BOOT_S) -> Iterator[SerialTransport]:
    with ports.connect(port) as board:
        attach(board, boot_s)
        try:
            yield board
        finally:
            board.exit_raw_repl()


def printed(board: SerialTransport, expression: str) -> str:
    """Evaluate an expression in which `console` is `bms.console`, or None if the firmware is not loaded."""
    return board.exec(f"(lambda console: {expression})({_CONSOLE})").decode().replace("\r\n", "\n")


def call(board: SerialTransport, expression: str) -> Any:
    """The value of such an expression, or None if the firmware is not loaded."""
    # An import of `json` would search the flash, which a save may be using: see `bms.stored.in_use`.
    text = printed(board, f"print('\\n' + (console.json.dumps({expression}) if console else 'null'))")
    return json.loads(text.splitlines()[-1])


def read_file(board: SerialTransport, name: str) -> bytes | None:
    """A file's contents, or None if there is none. It comes in pieces, so that it takes little heap."""
    board.exec(_READ)
    data = b""
    while piece := board.eval(f"{_USE}(_piece, {name!r}, {len(data)})"):
        data += piece
    board.exec("del _piece")
    return None if piece is None else data


def status(port: str, boot_s: float = _BOOT_S) -> dict[str, Any] | None:
    with attached(port, boot_s) as board:
        return call(board, "console.data()")


def status_after_reset(port: str, wait_s: float = 30) -> dict[str, Any] | None:
    """The status once the board has left its reset state. A USB port goes away for a moment in between."""
    deadline = time.monotonic() + wait_s
    while True:
        time.sleep(0.3)
        late = time.monotonic() > deadline
        try:
            found = status(port, wait_s)
        except BadInput:
            if late:
                raise
        else:
            if late or not found or found["state"] != "reset":
                return found


def stop(board: SerialTransport) -> bool:
    """End protection and save its state, unless the pack is connected. The watchdog then allows 8 s."""
    return board.exec(_STOP).split()[-1] == b"True"
