"""Reads the state tables and the fault rules from the same firmware folder that a board is built from."""

import builtins
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from packwarden import shipped


def load(name: str) -> Any:
    """A module of `bms` that touches no hardware, such as "safety.faults"."""
    return _module(shipped.FIRMWARE, f"bms.{name}")


@cache
def _module(firmware: Path, name: str) -> ModuleType:
    def import_(name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0) -> Any:
        if name.partition(".")[0] != "bms":
            return __import__(name)
        if not firmware.joinpath(*name.split(".")).is_dir():
            return _module(firmware, name)
        package = ModuleType(name)
        vars(package).update({leaf: _module(firmware, f"{name}.{leaf}") for leaf in names})
        return package

    path, module = firmware.joinpath(*name.split(".")).with_suffix(".py"), ModuleType(name)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_}
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
