"""Modules that an earlier release had under another name can still be imported by that name."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MODELS = (
    *("bq76pl455", "bq79616", "bq76952", "ltc6802", "ltc681x", "taps", "ads1015", "mcp23017", "ds18b20"),
    *("elcon", "genesys", "mcp2515", "mcp2518fd", "lcd1602", "ssd1306", "sdcard"),
)
# Each old name, and the modules that have its contents now.
MOVED = {f"chips.{name}": (f"components.{name}.model",) for name in _MODELS} | {
    "chips.fpga_gate": ("components.external_gate.model",),
    "board.bq76952": ("components.bq76952.checks", "components.bq76952.code"),
    "board.analog_checks": ("board.adc_inputs",),
    "board.small_sensors": ("components.taps", "components.probes.checks"),
    "sim.vcu": ("components.own_can.model",),
    "sim.knobs": ("plant.knobs",),
}


class Finder:
    """For `sys.meta_path`. A module that moved whole is the same object under both names."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "packwarden" and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(f"packwarden.{name}") for name in MOVED[module.__name__.partition(".")[2]]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
        for home in homes:
            vars(module).update({name: value for name, value in vars(home).items() if name[0] != "_"})
