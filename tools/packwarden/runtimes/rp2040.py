"""The stock MicroPython image on an emulated Raspberry Pi Pico, with the compiled firmware on its flash."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bms import journal
from packwarden.board import image
from packwarden.errors import BadInput
from packwarden.plant.pcb import Pcb
from packwarden.runtimes import installing, picoflash
from packwarden.runtimes.base import Install, JournalReader
from packwarden.runtimes.bridge import Bridge
from packwarden.runtimes.terminal import Terminal

_PROGRAM = Path(__file__).parent / "emulator" / "main.mjs"
_COUNTS_PER_V = 4096 / 3.3
_JOURNAL = {
    "magic": journal.MAGIC,
    "words": journal.LIMITS + 2,
    "countAt": journal.COUNT,
}
_HOLD_NOTE = "the scenario's clock stands still while MicroPython boots and loads the firmware"


class Pico:
    """With `hold_boot`, the board's time waits after each reset until the firmware starts to work."""

    def __init__(
        self,
        pcb: Pcb,
        files: Mapping[str, bytes],
        reader: JournalReader = lambda words, ticks_us: None,
        hold_boot: bool = False,
        ticks_start_us: int = 0,
        chip: Mapping[str, Any] | None = None,
    ) -> None:
        from rp2040py.device.bootrom import BOOTROM_B1

        self.pcb = pcb
        self.notes = [_HOLD_NOTE] if hold_boot else []
        self.terminal = Terminal(self.write)
        self.on_output: Callable[[bytes], None] = self.terminal.receive
        self.on_reset: Callable[[], None] = lambda: None
        self.resets = 0
        command = [installing.node(), _PROGRAM, installing.emulator()]
        with tempfile.TemporaryDirectory() as folder:
            flash_file = Path(folder) / "flash.bin"
            flash_file.write_bytes(picoflash.build(installing.image(), files))
            setup = {
                "flashFile": str(flash_file),
                "holdBoot": hold_boot,
                "ticksStartUs": ticks_start_us,
                "journal": _JOURNAL,
                "chip": {"rom": BOOTROM_B1, **(chip or {})},
            }
            self._bridge = Bridge(pcb, reader, command, setup)
        self._bridge.calls.update(
            convert=self._convert,
            output=lambda data: self.on_output(bytes.fromhex(data)),
            reset=self._reset,
        )

    @property
    def meters(self) -> dict[str, Any]:
        """Since the last reset: `chip_us`, ADC `conversions`, and `busy_us` by exception number (0: none)."""
        return self._bridge.report

    def run_until(self, time_us: int) -> None:
        self._bridge.run_until(time_us)

    def write(self, data: bytes) -> None:
        """Send bytes to the USB serial port."""
        self._bridge.send("type", data.hex())

    def type_line(self, line: str) -> None:
        self.terminal.type_line(line)

    def take_output(self) -> str:
        return self.terminal.take_output()

    def hang(self, hung: bool) -> None:
        self._bridge.send("hang", hung)

    def close(self) -> None:
        self._bridge.close()

    def _reset(self) -> None:
        self.resets += 1
        self.pcb.release_all()
        self.terminal.reset()
        self.on_reset()

    def _convert(self, period_us: float, pins: list[int]) -> list[int]:
        pcb, first_us = self.pcb, self.pcb.now_us
        counts = []
        for number, pin in enumerate(pins):
            pcb.advance(first_us + int(number * period_us))
            counts.append(min(max(round(pcb.volts(pin) * _COUNTS_PER_V), 0), 4095))
        return counts


def start(pcb: Pcb, install: Install, reader: JournalReader) -> Pico:
    if install.config["mcu"] != "rp2040":
        raise BadInput(f"the emulator is an RP2040, and this board's mcu is {install.config['mcu']}")
    files = {**image.build(install.config, install.board_file), **install.files}
    return Pico(pcb, files, reader, hold_boot=True, ticks_start_us=install.ticks_start_us)
