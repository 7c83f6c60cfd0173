"""Finds the board's serial port, and opens it through mpremote."""

import io
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from packwarden.errors import BadInput

# MicroPython itself, Raspberry Pi, Espressif, and the USB bridges on ESP32 boards: Silicon Labs, WCH, FTDI.
_VENDORS = {0xF055, 0x2E8A, 0x303A, 0x10C4, 0x1A86, 0x0403}
_READ_TIMEOUT_S = 10


def find(port: str | None) -> str:
    """The port given, or else the only one that may be a board. It never guesses between two."""
    if port:
        return port
    found = sorted(each.device for each in comports() if each.vid in _VENDORS)
    if len(found) > 1:
        raise BadInput(f"there are several boards: {', '.join(found)}. Name one with --port")
    if not found:
        raise BadInput(
            "no board found. Plug in one that has MicroPython on it (https://micropython.org/download), with a "
            "cable that carries data.\n`mpremote connect list` shows every port; name one with --port, "
            "such as /dev/ttyACM0, COM3 or socket://localhost:2217"
        )
    return found[0]


@contextmanager
def connect(port: str) -> Iterator[SerialTransport]:
    """Open a port, and send nothing."""
    try:
        board = SerialTransport(port, timeout=_READ_TIMEOUT_S)
    except (TransportError, ValueError, TypeError):
        raise BadInput(
            f"{port}: cannot open it. Is the board plugged in, is another program using it, and may you "
            "use it (on Linux, the group dialout)? `mpremote connect list` shows every port"
        ) from None
    if connection := getattr(board.serial, "_socket", None):
        # mpremote sends many small packets, and each would wait for the last one's acknowledgement.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        with explaining(port):
            yield board
    finally:
        try:
            board.close()  # it clears RTS before DTR, or Windows would reset an ESP32
        except OSError:  # the port has gone, as after a reset
            with suppress(OSError):
                board.serial.close()


@contextmanager
def explaining(port: str, advice: str = "") -> Iterator[None]:
    """Whatever goes wrong on the port becomes `BadInput`, with `advice` at the end."""
    try:
        yield
    except TransportExecError as error:
        raise BadInput(
            f"{port}: the board answered {error.error_output.strip().splitlines()[-1]}{advice}"
        ) from None
    except (TransportError, OSError, struct.error) as error:
        raise BadInput(f"{port}: MicroPython does not answer ({error}){advice}") from None


def enter_raw_repl(board: SerialTransport, soft_reset: bool) -> None:
    """Without a soft reset, protection goes on running under the raw REPL."""
    with redirect_stdout(io.StringIO()):  # mpremote prints what it has read when it fails
        board.enter_raw_repl(soft_reset=soft_reset)
