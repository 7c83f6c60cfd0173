"""Whether the probes are wired as their chip needs, and can see every temperature limit."""

from collections.abc import Iterator

from packwarden.board.adc_inputs import readable_v
from packwarden.board.model import Board
from packwarden.board.risks_of_sensors import TEMPERATURE_LIMITS

_PROBE_KEYS = {"tmp36": ("pins",), "ds18b20": ("tx", "rx")}

_PROBE_RANGES_C = {"tmp36": (-40, 125), "ds18b20": (-55, 125)}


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


def risks(board: Board) -> Iterator[str]:
    if not (probes := board.probes):
        return
    coldest_c, hottest_c = map(float, _PROBE_RANGES_C[probes.chip])
    for pin in probes.pins or ():
        low_v, high_v = readable_v(board, pin)  # a TMP36 gives 0.5 V at 0 °C, and 10 mV for each degree
        coldest_c, hottest_c = max(coldest_c, 100 * low_v - 50), min(hottest_c, 100 * high_v - 50)
    for name in TEMPERATURE_LIMITS:
        if not coldest_c < getattr(board.limits, name) < hottest_c:
            yield (
                f"{board.stated(f'limits.{name}')} could never trip: "
                f"this {probes.chip} reads from {coldest_c:.0f} to {hottest_c:.0f} °C"
            )
