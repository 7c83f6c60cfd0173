"""The sensors of a pack without a monitor chip: taps on an ADS1015, temperature probes, and a shunt behind I2C."""

from collections.abc import Iterator

from packwarden.board import pins
from packwarden.board.code import HARDWARE, SYSTEM, Call, call
from packwarden.board.model import Board

TAP_RANGE_V = 2.048
_PROBE_KEYS = {"tmp36": ("pins",), "ds18b20": ("tx", "rx")}


def problems(board: Board) -> Iterator[str]:
    monitor, probes = board.monitor, board.probes
    if monitor.dividers and len(monitor.dividers) != board.pack.series:
        yield f"monitor.dividers needs {board.pack.series} values, one for the top of each cell"
    for number, divider in enumerate(monitor.dividers or (), 1):
        volts = 1.02 * number * board.limits.cell_max_v / divider
        if volts >= TAP_RANGE_V:
            yield (
                f"monitor.dividers[{number}] = {divider:g} is too small: just past limits.cell_max_v it puts "
                f"{volts:.2f} V on an input that reads {TAP_RANGE_V} V"
            )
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


def shunt(board: Board) -> Call | None:
    sensor = board.current
    if not sensor or isinstance(sensor.pin, int):
        return None
    zero_uv, uv_per_a = 1e6 * sensor.zero_v / sensor.divider, 1000 * sensor.mv_per_a / sensor.divider
    # A reading a little past the sensor's range, or at the end of the ADC's, is a broken wire.
    reach_uv = abs(1.12 * sensor.range_a * uv_per_a)
    full_uv = 998 * min(board.chips[sensor.pin.split(".")[0]].range_mv, 3300)
    return call(
        "parts.shunt:Shunt",
        SYSTEM,
        pin=sensor.pin,
        zero_uv=round(zero_uv),
        ma_per_uv=1000 / uv_per_a,
        lowest_uv=round(max(zero_uv - reach_uv, -full_uv if "-" in sensor.pin.split(".")[1] else 0)),
        highest_uv=round(min(zero_uv + reach_uv, full_uv)),
    )
