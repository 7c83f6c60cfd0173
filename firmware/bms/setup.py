"""Reads the configuration and attaches its parts. Then all code that only serves the start gives its heap back."""

from bms import stored
from bms.heap import forget, unload
from bms.safety import faults
from bms.system import System, load

CONFIG_FILE = "config.json"
CONFIG_FORMAT = 1
# The attributes in which a part keeps an object of a class that nothing else uses.
_HELPERS = ("driver", "sampler", "meter", "fast", "commands", "sender", "card", "source", "display", "gauge")


def read_config() -> dict:
    found = stored.read(CONFIG_FILE)
    if found is None:
        raise stored.Damaged("it is missing")
    config = found[0]
    if config.get("format") != CONFIG_FORMAT:
        raise stored.Damaged("it was compiled for another firmware")
    gate, limits = config["gate"], config["limits"]
    if 0 not in gate["safe"] or len(set(gate["pins"])) != len(gate["pins"]):
        raise stored.Damaged("its switches make no sense")
    if any(mask not in gate["legal"] for mask in gate["modes"].values()):
        raise stored.Damaged("a mode is not a legal combination")
    if not 0 < limits["cell_min_mv"] < limits["cell_max_mv"]:
        raise stored.Damaged("its cell limits make no sense")
    return config


def attach_parts(system: System) -> None:
    control = system.control
    _made_once(system, system.hardware, system.gate, system.cells, system.keeper, system.journal)
    _made_once(control, control.machine, control.readings, control.contactors, control.window)
    for settings in system.config.pop("parts"):
        system.attaching = settings["name"]
        part = system.parts[settings["name"]] = load(settings["module"]).attach(system, settings)
        _made_once(part, *[getattr(part, name, None) for name in _HELPERS])
    system.attaching = ""
    system.config["modules"] = ()
    faults.EMERGENCIES = faults.CELL_LIMITS = faults.WARNINGS = ()  # each diagnosis has its own rows
    unload("telemetry.messages", "gate.pio_programs")
    forget("rp2")


def _made_once(*things: object) -> None:
    """No other object of these ones' classes will be made, so their `__init__` can go."""
    for thing in things:
        if thing is not None:
            type(thing).__init__ = None  # type: ignore[assignment, method-assign]
