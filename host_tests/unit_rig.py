"""The gate, state machine and diagnosis as plain imports, on a clock that tests set. `make mutation` uses these."""

import builtins
import sys
import time
from importlib import import_module
from types import SimpleNamespace
from unittest import mock

# MicroPython's own modules, as far as this code needs them.
cpu = SimpleNamespace(now_ms=0, masked=False)


def _disable_irq():
    before, cpu.masked = cpu.masked, True
    return before


def firmware(name):
    stand_ins = {
        "machine": SimpleNamespace(
            disable_irq=_disable_irq, enable_irq=lambda before: setattr(cpu, "masked", before)
        ),
        "micropython": SimpleNamespace(native=lambda function: function, viper=lambda function: function),
    }
    before = {module: sys.modules.pop(module) for module in stand_ins if module in sys.modules}
    sys.modules.update(stand_ins)
    try:
        with (
            mock.patch.multiple(
                time, create=True, ticks_ms=lambda: cpu.now_ms, ticks_diff=lambda a, b: a - b
            ),
            mock.patch.multiple(builtins, create=True, ptr16=None, ptr32=None),
        ):
            return import_module(f"bms.{name}")
    finally:
        for module in stand_ins:
            del sys.modules[module]
        sys.modules.update(before)


def readings(**values):
    found = firmware("readings").Readings()
    vars(found).update(values)
    return found


DISCHARGE, PRECHARGE, ACTIVE = 0b0100, 0b1010, 0b1001
RELAYS = {
    "modes": {"open": 0, "discharge": DISCHARGE, "precharge": PRECHARGE, "active": ACTIVE},
    "legal": [0, DISCHARGE, ACTIVE, PRECHARGE],
    "safe": [0, DISCHARGE],
    "paths": [ACTIVE, PRECHARGE],
    "sensed": 0b1111,
}
LINK = {
    "resistor_ohm": 100,
    "capacitance_f": 0.002,
    "pull_in_ms": 20,
    "probe": True,
    "precharge_pct": 95,
    "resistor_j_per_k": 100,
    "resistor_k_per_w": 2,
    "ambient_c": 40,
    "resistor_max_c": 150,
}
