"""Checks the module that bmsctl wrote for this board. Importing that module builds the system."""

from bms import stored

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CONFIG_FILE = "config.json"
CONFIG_FORMAT = 2


class Start:
    """What the console gives the board's module, and what it gets back even if that fails half way."""

    journal: "Any" = None
    system: "Any" = None
    parts: tuple = ()  # their names, in the order in which they are made


START = Start()


def check_board() -> None:
    found = stored.read(CONFIG_FILE)
    if found is None:
        raise stored.Damaged("it is missing")
    seal = found[0]
    if seal.get("format") != CONFIG_FORMAT:
        raise stored.Damaged("it was compiled for another firmware")
    if stored.checksum(seal["module"]) != seal["crc32"]:
        raise stored.Damaged(
            "%s is missing, or does not have the checksum that is noted there" % seal["module"]
        )


def check_settings(gate: dict, limits: dict) -> None:
    """The board's module calls it before it makes anything."""
    if 0 not in gate["safe"] or len(set(gate["pins"])) != len(gate["pins"]):
        raise ValueError("its switches make no sense")
    if any(mask not in gate["legal"] for mask in gate["modes"].values()):
        raise ValueError("a mode is not a legal combination")
    if not 0 < limits["cell_min_mv"] < limits["cell_max_mv"]:
        raise ValueError("its cell limits make no sense")
