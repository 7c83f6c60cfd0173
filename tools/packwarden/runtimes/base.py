"""What the simulator asks of a runtime."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol

from packwarden.plant.pcb import Pcb

NAMES = ("cpython", "micropython", "rp2040")


@dataclass
class Install:
    """What is on the board at power-on, besides the firmware itself."""

    config: dict[str, Any]  # the compiled board file
    files: dict[str, bytes] = field(default_factory=dict)  # saved state and the like, by name
    ticks_start_us: int = 0  # where the MCU's clock stands at the first power-on
    board_file: bytes = b""  # kept on an emulated board, as `bmsctl flash` does


# Called with the words of `bms.journal` and the MCU's `ticks_us()`, whenever the journal has grown, before a
# reset and at the end of `run_until`. `Pcb.now_us` is that same moment.
JournalReader = Callable[[Sequence[int], int], None]


class Runtime(Protocol):
    """A microcontroller on a `Pcb`. It boots at time 0, and again after a watchdog reset or a power cut."""

    notes: list[str]  # how this runtime differs from the real board, for the report

    def run_until(self, time_us: int) -> None:
        """Run at least to `time_us`; a blocking call in the firmware may carry it a little further."""

    def type_line(self, line: str) -> None:
        """Type a line at the REPL. It runs as soon as the REPL is free."""

    def take_output(self) -> str:
        """What the firmware and the typed lines printed since the last call, without prompts and echo."""

    def hang(self, hung: bool) -> None:
        """Block the control loop, or let it go on. A reset ends a hang."""

    def close(self) -> None: ...


def start(name: str, pcb: Pcb, install: Install, reader: JournalReader) -> Runtime:
    return import_module(f"packwarden.runtimes.{name}").start(pcb, install, reader)
