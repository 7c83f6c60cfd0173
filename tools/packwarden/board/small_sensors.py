"""The sensors of a pack without a monitor chip: taps on an ADS1015, temperature probes, and a shunt behind I2C."""

from collections.abc import Iterator

from packwarden.board import pins
from packwarden.board.code import HARDWARE, SYSTEM, Call, call
from packwarden.board.model import Board

_PROBE_KEYS = {"tmp36": ("pins",), "ds18b20": ("tx", "rx")}


def problems(board: Board) -> Iterator[str]:
    monitor, probes = board.monitor, board.probes
    if not probes:
        return
    if board.monitor_chip.thermistors or board.thermistors:
        yield f"probes are for a pack without thermistor inputs; with a {monitor.chip}, give only one of the two"
    for name in ("pins", "tx", "rx"):
        given = getattr(probes, name) is not None
        if given != (name in _PROBE_KEYS[probes.chip]):
            yield f"probes.{name} {'is not used by' if given else 'is missing for'} a {probes.chip}"


def probes(board: Board) -> Call | None:
    if not (given := board.probes):
        return None
    wires = {"pins": given.pins} if given.pins else {"uart": pins.bus_settings(board, "probes")}
    return call("parts.probes:Probes", SYSTEM, call(f"drivers.{given.chip}.Probes", HARDWARE, wires))
