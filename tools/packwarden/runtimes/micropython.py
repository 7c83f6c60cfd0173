"""Runs the firmware's source in MicroPython's unix port, on the shim: the real compiler, viper and heap."""

from pathlib import Path

from bms import stored
from packwarden.plant.pcb import Pcb
from packwarden.runtimes import installing
from packwarden.runtimes.base import Install, JournalReader, portable
from packwarden.runtimes.bridge import Bridge
from packwarden.runtimes.shim.mcu import facts_of
from packwarden.shipped import FIRMWARE

_HERE = Path(__file__).parent


class UnixPort:
    def __init__(self, pcb: Pcb, install: Install, reader: JournalReader) -> None:
        config, self.notes = portable(install.config)
        files = {"config.json": stored.encode(config)} | install.files
        setup = {
            "path": [str(FIRMWARE), str(_HERE)],
            "scripts": [str(FIRMWARE / "boot.py"), str(FIRMWARE / "main.py")],
            "port": config["mcu"],
            "facts": facts_of(config["mcu"]),
            "files": {name: data.hex() for name, data in files.items()},
            "ticksStartUs": install.ticks_start_us,
        }
        self._bridge = Bridge(
            pcb, reader, [str(installing.unix_port()), str(_HERE / "unix" / "guest.py")], setup
        )
        self._bridge.calls.update(
            volts=lambda pins, count: [[pcb.volts(pin) for _ in range(count)] for pin in pins],
            reset=pcb.release_all,
        )

    def run_until(self, time_us: int) -> None:
        self._bridge.run_until(time_us)

    def type_line(self, line: str) -> None:
        self._bridge.send("type", line)

    def take_output(self) -> str:
        text = self._bridge.printed.decode(errors="replace")
        self._bridge.printed.clear()
        return text

    def hang(self, hung: bool) -> None:
        self._bridge.send("hang", hung)

    def close(self) -> None:
        self._bridge.close()


start = UnixPort
