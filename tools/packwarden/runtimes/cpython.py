"""Runs the firmware in this process, on the shim."""

import io
from collections import deque
from typing import Any

from packwarden.plant.pcb import Pcb
from packwarden.runtimes import portable
from packwarden.runtimes.base import Install, JournalReader
from packwarden.runtimes.loader import Loader
from packwarden.runtimes.shim.console import Console
from packwarden.runtimes.shim.mcu import Mcu, Reset

_COUNT = 2  # see bms.journal


class CPython:
    def __init__(self, pcb: Pcb, install: Install, reader: JournalReader) -> None:
        config, self.notes = install.config, portable.notes(install.config)
        self.pcb = pcb
        self.reader = reader
        self.port = config["mcu"]
        self.files = portable.files(config) | install.files
        self._ticks_us = install.ticks_start_us
        self._output = io.StringIO()
        self._lines: deque[str] = deque()
        self._seen = 0
        self._starved = False
        self._pwm_pins: set[int] = set()
        self.adc_calibrated = True  # as an ESP32 is, if it is not one of the first
        self.mcu: Mcu | None = None
        self.loader = Loader()

    @property
    def system(self) -> Any:
        """The running firmware's `System`, for tests that look inside."""
        return self.loader.modules["bms.console"].system

    def run_until(self, time_us: int) -> None:
        while True:
            try:
                if self.mcu is None:
                    while not self.pcb.powered and self.pcb.now_us < time_us:
                        self.pcb.advance(min(time_us, self.pcb.next_event_us))
                    if not self.pcb.powered:
                        self._lines.clear()
                        return
                    self._boot()
                self._run(time_us)
                return
            except Reset:
                self._went_down()

    def type_line(self, line: str) -> None:
        self._lines.append(line)

    def take_output(self) -> str:
        text = self._output.getvalue()
        self._output.seek(0)
        self._output.truncate()
        return text

    def hang(self, hung: bool) -> None:
        if self.mcu:
            self.mcu.hung = hung

    def close(self) -> None:
        self.mcu = None

    def _boot(self) -> None:
        self.mcu = Mcu(self.pcb, self.port, self._ticks_us, self._starved)
        self.mcu.after_soft = self._read_if_grown
        self.mcu.pwm_pins, self.mcu.adc_calibrated = self._pwm_pins, self.adc_calibrated
        self._ticks_us = self._seen = 0
        self.loader = Loader(self.mcu, self.files, Console(self.mcu, self._output.write).print)
        self.loader.run_main()
        self._read()

    def _run(self, time_us: int) -> None:
        assert self.mcu
        while self._lines and not self.mcu.hung and not self.mcu.dead:
            self._execute(self._lines.popleft())
        self.mcu.run_until(time_us)
        self._read()

    def _execute(self, line: str) -> None:
        try:
            try:
                code = compile(line, "<stdin>", "eval")
            except SyntaxError:
                code = compile(line, "<stdin>", "exec")
            if (result := eval(code, self.loader.main)) is not None:
                print(repr(result), file=self._output)
        except (Exception, SystemExit) as error:
            print(f"{type(error).__name__}: {error}", file=self._output)

    def _went_down(self) -> None:
        assert self.mcu
        self._read()
        self._starved = self.mcu.starved
        if not self.mcu.pins_survive():
            self.pcb.release_all()
            self._pwm_pins.clear()
        self.mcu = None

    def _read_if_grown(self) -> None:
        if self.loader.modules["bms.console"].log.words[_COUNT] != self._seen:
            self._read()

    def _read(self) -> None:
        words = self.loader.modules["bms.console"].log.words
        self._seen = words[_COUNT]
        self.reader(words, self.loader.modules["time"].ticks_us())


start = CPython
