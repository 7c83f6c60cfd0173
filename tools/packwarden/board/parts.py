"""Which of the firmware's parts a board needs, and the settings of each."""

from collections.abc import Callable, Iterator

from packwarden.board import bq76952, charging_settings, guard_settings, pins, small_sensors
from packwarden.board.model import Board
from packwarden.board.pins import bus_settings, uses
from packwarden.board.rates import FULL, Rates, Settings, milli
from packwarden.gauge_settings import gauge_settings


def _sampling(board: Board, rates: Rates) -> Settings | None:
    sensor, link = board.current, board.link
    if not sensor or not isinstance(sensor.pin, int):
        return None
    count_mv = board.chip.adc_full_mv / 4096
    zero = sensor.zero_v * 1000 / sensor.divider / count_mv
    ma_per_count = 1000 * count_mv * sensor.divider / sensor.mv_per_a
    # A sensor saturates a little past its range. Further out, it is unplugged or shorted.
    reach = abs(1120 * sensor.range_a / ma_per_count)
    lowest, highest = (1000 * volts / count_mv for volts in board.chip.adc_linear_v)
    slow_pins = [use.pin for use in pins.uses(board) if use.kind == "adc" and isinstance(use.pin, int)]
    link_pin = link.pin if link else None
    return {
        "sampler": f"sampling.{sensor.sampler or board.chip.sampler}" if rates is FULL else "sampling.polled",
        "hz": min(board.sample_hz, rates.most_sample_hz),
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


def _i2c_chips(board: Board, rates: Rates) -> Settings | None:
    chips = {
        name: {"driver": f"drivers.{chip.chip}", "address": chip.address, "range_mv": chip.range_mv}
        for name, chip in board.chips.items()
    }
    return {"chips": chips} if chips else None


def _monitor(board: Board, rates: Rates) -> Settings:
    monitor, chip = board.monitor, board.monitor_chip
    found = {"driver": f"drivers.{chip.module}", "chip": monitor.chip, "bridge": monitor.bridge}
    found["filter_us"] = milli(monitor.filter_ms)
    if monitor.chip == "bq76952":
        found |= bq76952.settings(board)
    if chip.bus == "uart":
        by_dma = {"driver": "drivers.dma_uart"} if board.chip.sampler == "dma" else {}
        found |= {"uart": bus_settings(board, "monitor") | by_dma, "baud": monitor.baud}
    return found | {name: getattr(monitor, name) for name in chip.pins}


def _inputs(board: Board, rates: Rates) -> Settings | None:
    io = board.io
    contacts = [[relay.aux, 1 << bit] for bit, relay in enumerate(board.relays) if relay.aux is not None]
    pressed = ((io.start, "run"), (io.stop, "stop"), (io.reset, "reset"))
    buttons = [[pin, request] for pin, request in pressed if pin is not None]
    if not contacts and not buttons and io.shutdown is None:
        return None
    return {"contacts": contacts, "buttons": buttons, "shutdown": io.shutdown}


def _lv_supply(board: Board, rates: Rates) -> Settings | None:
    if not (lv := board.lv):
        return None
    taps = [(tap.pin, tap.divider) for tap in lv.taps] + [(lv.pin, lv.divider)]
    return {
        "taps": [[pin, round(1e6 / divider)] for pin, divider in taps],
        "cut_pin": lv.cut_pin,
        "cut_mv": milli(lv.cut_v),
    }


def _link(board: Board, rates: Rates) -> Settings | None:
    if not board.link or not board.switches:
        return None
    keys = {
        "resistor_ohm",
        "capacitance_f",
        "precharge_pct",
        "resistor_j_per_k",
        "resistor_k_per_w",
        "resistor_max_c",
        "ambient_c",
    }
    blind = any(board.relays[number - 1].role != "discharge" for number in board.blind_welds)
    return board.link.model_dump(include=keys) | {
        "pull_in_ms": board.switches.pull_in_ms,
        "probe": blind,
        "blind": guard_settings.blind_link(board, rates),
    }


def _can(board: Board, rates: Rates) -> Settings | None:
    if not (can := board.can):
        return None
    return can.model_dump(exclude={"chip"}) | {
        "driver": f"drivers.{can.chip}",
        "clock_hz": can.crystal_hz,
        "fd": bool(can.data_bit_rate),
        "vcu": board.vcu is not None,
        "accept": [can.base_id, (1 << (29 if can.extended else 11)) - 2],
        "period_ms": can.period_ms * (1 if rates is FULL else 25),
    }


def _lifelines(board: Board, rates: Rates) -> Settings | None:
    io = board.io
    if io.watchdog is None and io.bms_ok is None:
        return None
    return {"watchdog": io.watchdog, "ok": io.bms_ok, "tick_ms": max(5, rates.tick_ms)}


def _gauge(board: Board, rates: Rates) -> Settings:
    pack, limits = board.pack, board.limits.model_dump()
    limits["discharge_a"] = limits["discharge_a"] or limits["discharge_peak_a"]
    gauge = gauge_settings(
        board.cell,
        pack.estimator,
        series=pack.series,
        parallel=pack.parallel,
        limits=limits,
        sensor_error_a=board.current_error_a,
    )
    # The anchors must see a cell that touches full or empty only briefly.
    return {"gauge": gauge, "every_ms": 100 if board.pack.estimator == "anchored" else 1000}


def _signals(board: Board, rates: Rates) -> Settings | None:
    used = board.io.model_dump(include={"hv_lamp", "imd_lamp", "beeper"}, exclude_none=True)
    return {"pins": used} if used else None


def _display(board: Board, rates: Rates) -> Settings | None:
    if not (display := board.display):
        return None
    return {
        "driver": f"drivers.{display.chip}",
        "address": display.i2c_address,
        "refresh_ms": 25 * rates.step_ms,
    }


def _sd_log(board: Board, rates: Rates) -> Settings | None:
    if not board.log:
        return None
    return {
        "cs": board.log.cs,
        "shares_bus": sum(use.key.endswith(".cs") for use in uses(board)) > 1,
        "cells_every_ms": board.log.cells_every_ms * (1 if rates is FULL else 10),
    }


# The modules of `bms.parts`, in the order in which they are read and their chores are done.
PARTS: dict[str, Callable[[Board, Rates], Settings | None]] = {
    "sampling": _sampling,
    "i2c_chips": _i2c_chips,
    "monitor": _monitor,
    "chip_current": lambda board, rates: {} if board.monitor.shunt_mohm else None,
    "probes": lambda board, rates: small_sensors.probes(board),
    "shunt": lambda board, rates: small_sensors.shunt(board),
    "inputs": _inputs,
    "lv_supply": _lv_supply,
    "link": _link,
    "guards": guard_settings.guards,
    "fets": lambda board, rates: guard_settings.fets(board),
    "second_line": lambda board, rates: guard_settings.second_line(board),
    "lifelines": _lifelines,
    "can": _can,
    "gauge": _gauge,
    "charging": lambda board, rates: charging_settings.charging(board, rates.step_ms),
    "cycling": lambda board, rates: charging_settings.cycling(board),
    "thermal": lambda board, rates: charging_settings.thermal(board),
    "balancing": lambda board, rates: charging_settings.balancing(board),
    "warnings": lambda board, rates: {},
    "signals": _signals,
    "display": _display,
    "charger_front": lambda board, rates: charging_settings.front(board),
    "sd_log": _sd_log,
}


def parts_of(board: Board, rates: Rates) -> Iterator[tuple[str, Settings]]:
    for name, build in PARTS.items():
        if (settings := build(board, rates)) is not None:
            yield name, settings
