"""Runs the firmware's source in MicroPython's unix port, on the shim: the real compiler, viper and heap."""

import shutil
import tempfile
from pathlib import Path

from packwarden.plant.pcb import Pcb
from packwarden.runtimes import installing, portable
from packwarden.runtimes.base import Install, JournalReader
from packwarden.runtimes.bridge import Bridge
from packwarden.runtimes.shim.mcu import facts_of
from packwarden.shipped import FIRMWARE

_HERE = Path(__file__).parent


class UnixPort:
    def __init__(self, pcb: Pcb, install: Install, reader: JournalReader) -> None:
        config, self.notes = install.config, portable.notes(install.config)
        files = portable.files(config) | install.files
        # The unix port imports from the host's disk, and not from the simulated flash.
        self._folder = tempfile.TemporaryDirectory()
        folder = Path(self._folder.name)
        shutil.copytree(FIRMWARE / "bms", folder / "bms", ignore=shutil.ignore_patterns("__pycache__"))
        (folder / portable.BOARD_MODULE).write_bytes(files[portable.BOARD_MODULE])
        for name, path in portable.stand_ins().items():
            shutil.copy(path, folder.joinpath(*name.split(".")).with_suffix(".py"))
        setup = {
            "path": [str(folder), str(_HERE)],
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
        self._folder.cleanup()


start = UnixPort
