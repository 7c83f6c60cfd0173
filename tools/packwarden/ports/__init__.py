"""What each microcontroller and its pins can do. A module here that has an `MCU` adds its name to `mcu`."""

import pkgutil
from importlib import import_module

from packwarden.ports.base import Mcu

_MODULES = {each.name: import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)}
MCUS: dict[str, Mcu] = {name: module.MCU for name, module in _MODULES.items() if hasattr(module, "MCU")}
