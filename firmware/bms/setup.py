"""Loads the module that bmsctl wrote for this board, once its checksum has been found right."""

from bms import stored

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CONFIG_FILE = "config.json"
CONFIG_FORMAT = 2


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


def load_board() -> "Any":
    # The rules name readings in strings. Only a string that is already known as a name can be looked up quickly.
    __import__("bms.readings")
    board = __import__("bms.board", None, None, ("*",))
    gate, limits = board.SWITCHES, board.LIMITS
    if 0 not in gate["safe"] or len(set(gate["pins"])) != len(gate["pins"]):
        raise ValueError("its switches make no sense")
    if any(mask not in gate["legal"] for mask in gate["modes"].values()):
        raise ValueError("a mode is not a legal combination")
    if not 0 < limits["cell_min_mv"] < limits["cell_max_mv"]:
        raise ValueError("its cell limits make no sense")
    return board
