"""Whether the sensor and its input can see every trip level, and see it in time."""

from collections.abc import Iterator

from packwarden.board.adc_inputs import readable_v
from packwarden.board.catalogue import CURRENT_SENSORS
from packwarden.board.model import Board
from packwarden.components.adc_current import keys_of

_LEAST_SAMPLE_HZ = 500
_MOST_TRIP_RANGES = 2.5  # a sensor's over-current output can be set this far past its measuring range


def range_problems(board: Board) -> Iterator[str]:
    sensor, limits = keys_of(board), board.limits
    if sensor.type and not CURRENT_SENSORS[sensor.type].is_implied(board):
        yield f'current.type = "{sensor.type}" does not suit current.pin: a GPIO is "adc", and "chip.pin" is "i2c_adc"'
        return
    if not sensor.mv_per_a:
        yield "current.mv_per_a must not be 0"
        return
    low, high = readable_v(board, sensor.pin)
    levels = {
        "limits.discharge_peak_a": limits.discharge_peak_a,
        "limits.charge_peak_a": -limits.charge_peak_a,
    }
    if board.link:
        levels |= {"link.precharge_a": board.link.precharge_a, "link.discharge_a": board.link.discharge_a}
    for name, amps in levels.items():
        volts = (sensor.zero_v + amps * sensor.mv_per_a / 1000) / sensor.divider
        if abs(amps) >= sensor.range_a:
            yield f"{name} = {abs(amps):g} could never trip: current.range_a is {sensor.range_a:g}"
        elif not low + 0.02 * isinstance(sensor.pin, int) < volts < high:
            yield (
                f"{name} = {abs(amps):g} could never trip: it puts {volts:.2f} V on the pin, which reads "
                f"{low:g} to {high:g} V; change current.divider"
            )
    if isinstance(sensor.pin, int) and limits.flows_a < 2 * (step_a := board.current_count_a):
        yield f"limits.flows_a = {limits.flows_a:g} is lost in the noise: one ADC count is {step_a:.2f} A"
    if bool(sensor.trip_pins) != (sensor.trip_a is not None):
        yield "current.trip_pins and current.trip_a go together"
    if board.sample_hz > board.chip.sample_hz:
        yield f"current.sample_hz = {board.sample_hz} is more than the {board.chip.sample_hz} that this MCU holds"
    if sensor.sampler == "dma" and board.chip.sampler != "dma":
        yield 'current.sampler = "dma" needs an RP2040 or an RP2350'


def risks(board: Board) -> Iterator[str]:
    sensor = keys_of(board)
    limits = board.limits
    if board.switches and sensor.sample_hz and sensor.sample_hz < _LEAST_SAMPLE_HZ:
        yield (
            f"{board.stated('current.sample_hz')} is too slow: a short circuit could flow for "
            f"{10_000 / sensor.sample_hz:.0f} ms. Keep it at or above {_LEAST_SAMPLE_HZ}"
        )
    if sensor.trip_a and sensor.trip_a > _MOST_TRIP_RANGES * sensor.range_a:
        yield f"{board.stated('current.trip_a')} could never trip: it is far beyond {board.stated('current.range_a')}"
    if sensor.trip_a and sensor.trip_a < (allowed_a := limits.discharge_a or limits.discharge_peak_a):
        yield f"{board.stated('current.trip_a')} would trip in normal use: the limits allow {allowed_a:g} A"
