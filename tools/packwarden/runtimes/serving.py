"""Puts the emulated Pico's USB serial port on a TCP port of this computer, for mpremote and bmsctl."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from packwarden.runtimes.rp2040 import Pico

_SLICE_US = 2000
_MOST_LAG_S = 0.1  # a slow stretch is not made up for by a long fast one


class Server:
    """Serves one client at a time. Port 0 takes any free port."""

    def __init__(self, pico: Pico, port: int = 0) -> None:
        self.pico = pico
        self.received_b = 0
        self._listener = socket.create_server(("127.0.0.1", port))
        self._client: socket.socket | None = None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        pico.on_output = self._send

    def run(self, until: Callable[[], bool] = lambda: False, speed: float = 1) -> None:
        """Run the board at `speed` times real time at most."""
        due_s = time.monotonic()
        while not until():
            self.pico.run_until(self.pico.pcb.now_us + _SLICE_US)
            due_s = max(due_s + _SLICE_US / 1e6 / speed, time.monotonic() - _MOST_LAG_S)
            if select.select([self._client or self._listener], [], [], max(0, due_s - time.monotonic()))[0]:
                self._receive()

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()

    def _receive(self) -> None:
        if not self._client:
            self._client = self._listener.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return
        data = b""
        with suppress(OSError):
            data = self._client.recv(4096)
        if data:
            self.received_b += len(data)
            self.pico.write(data)
        else:
            self.hang_up()

    def _send(self, data: bytes) -> None:
        if self._client:
            with suppress(OSError):
                self._client.sendall(data)
