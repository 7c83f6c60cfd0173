"""The lock-step bridge between a `Pcb` and a microcontroller that runs in another process.

The other process owns the clock. It writes a line of JSON with its calls, each `[time in µs, name, ...]`,
and stands still until it has the reply: `[results, Pcb.next_event_us, events]`. It must call again no later
than that next event. The call `wait` hands control back to `run_until`. Bytes cross as hex.

Calls start with a record separator, which sets them apart from what the firmware prints. A reply starts with its
length in eight digits, because the unix port reads a line one byte at a time.
"""

import json
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from packwarden.plant.pcb import Pcb
from packwarden.runtimes.base import JournalReader


class RuntimeCrash(RuntimeError):
    """The other process ended by itself."""


class Bridge:
    def __init__(self, pcb: Pcb, reader: JournalReader, command: Sequence[str | Path], setup: dict) -> None:
        self.pcb = pcb
        self.report: dict[str, Any] = {}  # what the other side said with its last `wait`
        self.printed = bytearray()
        self._events: list[list[Any]] = []
        self._results: list[Any] | None = None  # held back while the other side waits
        self._powered = pcb.powered
        self.calls: dict[str, Callable[..., Any]] = {
            "advance": lambda: None,
            "wait": self._note_report,
            "journal": reader,
            "drive": pcb.drive,
            "pwm": pcb.pwm,
            "spi": lambda data: pcb.spi(bytes.fromhex(data)).hex(),
            "i2c_present": lambda address: address in pcb.i2c_chips,
            "i2c_write": lambda address, data: pcb.i2c_write(address, bytes.fromhex(data)),
            "i2c_read": self._i2c_read,
            "uart": self._uart,
        }
        pcb.on_input = lambda pin, level: self.send("input", pin, level)
        pcb.on_reset = self._note_power
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # In a session of its own, so that Ctrl-C in the terminal reaches only us.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        assert self._process.stdin
        assert self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout
        inputs = [(pin, level) for pin, level in pcb.inputs.items() if isinstance(pin, int)]
        self._write({**setup, "inputs": inputs, "nowUs": pcb.now_us})
        self._serve()

    def send(self, *event: Any) -> None:
        """Queue an event for the next reply."""
        self._events.append(list(event))

    def run_until(self, time_us: int) -> None:
        self.send("until", time_us)
        self._serve()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for file in (self._to, self._from, self._errors):
            with suppress(OSError):
                file.close()

    def _serve(self) -> None:
        pcb, calls = self.pcb, self.calls
        while True:
            if self._results is not None:
                self._note_power()
                events, self._events = self._events, []
                self._write([self._results, pcb.next_event_us, events])
            line = self._read()
            self._results = results = []
            waits = False
            for time_us, name, *arguments in json.loads(line):
                pcb.advance(time_us)
                results.append(calls[name](*arguments))
                waits = waits or name == "wait"
            if waits:
                return

    def _read(self) -> bytes:
        while line := self._from.readline():
            printed, separator, calls = line.rpartition(b"\x1e[[")
            if separator:
                self.printed += printed
                return b"[[" + calls
            self.printed += line
        raise self._crash()

    def _write(self, message: object) -> None:
        text = json.dumps(message).encode()
        try:
            self._to.write(b"%08d%s\n" % (len(text) + 1, text))
            self._to.flush()
        except BrokenPipeError:
            raise self._crash() from None

    def _crash(self) -> RuntimeCrash:
        status = self._process.wait()
        self._errors.seek(0)
        errors = (self.printed[-2000:] + self._errors.read()).decode(errors="replace")
        return RuntimeCrash(f"the runtime ended with status {status} at {self.pcb.now_us} µs\n{errors}")

    def _note_report(self, report: dict[str, Any]) -> None:
        self.report = report

    def _note_power(self) -> None:
        if self.pcb.powered != self._powered:
            self._powered = self.pcb.powered
            self.send("power", self._powered)

    def _i2c_read(self, address: int, length: int) -> str | None:
        data = self.pcb.i2c_read(address, length)
        return None if data is None else data.hex()

    def _uart(self, tx_pin: int, data: str, baud: int) -> list[tuple[int, int, str]]:
        self.pcb.uart_write(tx_pin, bytes.fromhex(data), baud)
        return [(start_us, rate, reply.hex()) for start_us, rate, reply in self.pcb.uart_take(tx_pin)]
