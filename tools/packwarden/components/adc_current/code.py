"""The sampler and the fast path, which also read the link voltage."""

from packwarden.board import pins
from packwarden.board.code import SYSTEM, Call, Defined, call
from packwarden.board.model import Board
from packwarden.board.rates import FULL, Rates
from packwarden.components.adc_current import keys_of


def parts(board: Board, rates: Rates) -> dict[str, Call]:
    sensor, link = keys_of(board), board.link
    count_mv = board.chip.adc_full_mv / 4096
    zero = sensor.zero_v * 1000 / sensor.divider / count_mv
    ma_per_count = 1000 * count_mv * sensor.divider / sensor.mv_per_a
    # A sensor saturates a little past its range. Further out, it is unplugged or shorted.
    reach = abs(1120 * sensor.range_a / ma_per_count)
    lowest, highest = (1000 * volts / count_mv for volts in board.chip.adc_linear_v)
    slow_pins = [use.pin for use in pins.uses(board) if use.kind == "adc" and isinstance(use.pin, int)]
    link_pin = link.pin if link else None
    sampler = (sensor.sampler or board.chip.sampler) if rates is FULL else "polled"
    hz = min(board.sample_hz, rates.most_sample_hz)
    settings = {
        "hz": hz,
        # For 0.4 s: that outlasts the black box's window, and an SD card's longest pause.
        "history_pairs": next(pairs for pairs in (512, 1024, 2048) if pairs >= min(0.4 * hz, 2048)),
        "current_pin": sensor.pin,
        "link_pin": link_pin,
        "slow_pins": [pin for pin in slow_pins if pin not in (sensor.pin, link_pin)],
        "zero_counts": zero,
        "ma_per_count": ma_per_count,
        "valid_counts": [int(max(zero - reach, lowest + 12)), int(min(zero + reach, highest - 12))],
        "zeroes": bool(board.paths),
        "link_zero_counts": link.zero_v * 1000 / count_mv if link else 0,
        "mv_per_count": count_mv * link.divider if link else 1,
    }
    return {
        "sampling": call("parts.sampling:Sampling", SYSTEM, Defined(f"sampling.{sampler}.Sampler"), settings)
    }
