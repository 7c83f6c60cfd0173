"""Compiles a board into the firmware's configuration: integers, masks, and the parts to load."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from bms.gate import causes
from packwarden.board import bq76952, charging_settings, pins, small_sensors, thermistor
from packwarden.board.checks import STEP_MS
from packwarden.board.model import Board, mask_of
from packwarden.board.pins import bus_settings
from packwarden.gauge_settings import gauge_settings

Settings = dict[str, Any]


@dataclass(frozen=True)
class Rates:
    """A board always runs at FULL. Long simulations slow everything down together."""

    step_ms: int
    tick_ms: int  # of the software gate
    most_sample_hz: int


FULL = Rates(STEP_MS, 2, 5000)
SLOW = Rates(100, 50, 50)


def milli(value: float) -> int:
    return round(1000 * value)


def compile_board(board: Board, rates: Rates = FULL) -> Settings:
    parts = [{"name": name, "module": f"parts.{name}"} | settings for name, settings in _parts(board, rates)]
    parts.append({"name": "blackbox", "module": "storage.blackbox"})
    config: Settings = {
        "format": 1,
        "name": board.name,
        "mcu": board.mcu,
        "adc_full_mv": board.chip.adc_full_mv,
        "table": f"tables.{board.states}",
        "step_ms": rates.step_ms,
        "watchdog_ms": max(1000, 20 * rates.step_ms),
        "saving": {"while_connected": not board.switches or board.states == "fets", "every_ms": 600_000},
        "limits": _limits(board, rates) | charging_settings.limits(board, rates.step_ms),
        "gate": _gate(board, rates),
        "cells": {
            "per_board": board.cells_per_board,
            "parallel": board.pack.parallel,
            "per_crate": board.pack.cells_per_crate,
            "thermistors": [[number - 1 for number in row] for row in board.thermistor_inputs],
            "curve": thermistor.table(board.thermistors, board.monitor_chip.reference_v)
            if board.thermistors and board.monitor_chip.reference_v
            else [],
        },
        "parts": parts,
    }
    for name in ("spi", "i2c"):
        if bus := getattr(board, name):
            config[name] = bus_settings(board, name) | {"hz": bus.hz}
    config["modules"] = _modules(config)
    return config


def _modules(config: Settings) -> list[str]:
    """The modules that the firmware loads by name."""

    def named(settings: Settings) -> Iterator[str]:
        for name, value in settings.items():
            if name in ("module", "driver", "sampler", "table"):
                yield value
            elif name == "estimator":
                yield f"estimation.{value}"
            elif isinstance(value, dict):
                yield from named(value)

    return sorted(
        {"pages", "snapshot", *(name for part in [config, *config["parts"]] for name in named(part))}
    )


def _limits(board: Board, rates: Rates) -> Settings:
    limits, link, step_ms = board.limits, board.link, rates.step_ms
    pull_in_ms, release_ms = (
        (board.switches.pull_in_ms, board.switches.release_ms) if board.switches else (0, 0)
    )
    charging_ma = milli(limits.charging_a or limits.charge_a)
    found: Settings = {
        "cell_min_mv": milli(limits.cell_min_v),
        "cell_max_mv": milli(limits.cell_max_v),
        "warn_cell_min_mv": milli(limits.cell_min_v + limits.warn_low_v),
        "warn_cell_max_mv": milli(limits.cell_max_v - limits.warn_high_v),
        "active_ma": [-milli(limits.charge_peak_a), milli(limits.discharge_peak_a)],
        "regen_ma": [-milli(limits.charge_peak_a), milli(limits.discharge_peak_a)],
        "charging_ma": [-charging_ma, charging_ma],
        "charge_ma": -milli(limits.charge_a),
        "spike_ms": limits.spike_ms,
        "warn_current_ma": milli(0.9 * (limits.discharge_a or limits.discharge_peak_a)),
        "flows_ma": milli(limits.flows_a),
        "flows_back_ma": -milli(limits.flows_a),
        "break_ma": milli(limits.break_a),
        "moving_ms": max(pull_in_ms, release_ms) + step_ms + 10,
        "parting_ms": release_ms + 2 * step_ms,
        "start_ms": 75 * step_ms,
        "cells_stale_ms": 7 * step_ms,
        "inputs_stale_ms": 5 * step_ms,
        "samples_stale_ms": 3 * step_ms,
        "current_frozen_ms": 15 * step_ms,
        "link_safe_mv": milli(link.safe_v if link else 60),
        "timed": [],
    }
    timed = [(row.current_a, row.for_s) for row in limits.timed]
    if limits.discharge_a and limits.discharge_a < limits.discharge_peak_a:
        timed.append((limits.discharge_a, limits.continuous_s))
    for number, (current_a, for_s) in enumerate(timed, 1):
        name = f"timed{number}_ma"
        found["timed"].append(name)
        found |= {name: milli(current_a), f"{name}_ms": milli(for_s)}
    if board.sensors:
        found |= {
            "coldest_mc": milli(limits.min_temperature_c),
            "hottest_mc": milli(limits.max_temperature_c),
            "charge_coldest_mc": milli(limits.charge_min_temperature_c),
            "charge_hottest_mc": milli(limits.charge_max_temperature_c),
            "warn_coldest_mc": milli(limits.min_temperature_c + limits.warn_temperature_c),
            "warn_hottest_mc": milli(limits.max_temperature_c - limits.warn_temperature_c),
            "warn_heating_mc_per_s": milli(limits.warn_heating_c_per_s),
        }
    if link:
        tau_s = link.resistor_ohm * link.capacitance_f
        discharge_s = tau_s * math.log(max(board.link_regen_v / link.safe_v, 1))
        found |= {
            "precharge_ma": [-milli(link.precharge_a), milli(link.precharge_a)],
            "discharge_ma": [-milli(link.discharge_a), milli(link.discharge_a)],
            "settled_ma": milli(link.settled_a),
            "link_max_mv": milli(board.link_max_v),
            "link_regen_mv": milli(board.link_regen_v),
            "link_settle_ms": milli(max(2, discharge_s + 0.5)),
            "link_lag_mv": milli(board.full_v * (1.01 - link.precharge_pct / 100)),
            "link_mismatch_permille": round(10 * link.mismatch_pct),
            "precharge_pct": link.precharge_pct,
            "precharge_hold_ms": milli(link.precharge_hold_s),
            "precharge_ms": milli(link.precharge_timeout_s),
            "discharge_ms": milli(link.discharge_timeout_s),
            "blind_discharge_ms": milli(min(1.3 * discharge_s + 0.1, link.discharge_timeout_s - 0.1)),
        }
    if lv := board.lv:
        found |= {
            "lv_min_mv": milli(lv.min_v),
            "lv_max_mv": milli(lv.max_v),
            "lv_idle_max_mv": milli(lv.idle_max_v or lv.max_v),
            "lv_cell_min_mv": milli(lv.cell_min_v),
            "warn_lv_mv": milli(lv.min_v + 0.15 * (lv.max_v - lv.min_v)),
        }
    if board.states == "fets":
        found |= {
            "resume_charge_mv": milli(limits.cell_max_v - limits.resume_charge_v),
            "resume_discharge_mv": milli(limits.cell_min_v + limits.resume_discharge_v),
            "resume_ms": 1000,
        }
    if board.vcu:
        found["vcu_stale_ms"] = max(board.vcu.timeout_ms, 3 * step_ms)
    if board.imd:
        found["imd_startup_ms"] = milli(board.imd.startup_s)
    return found


def _gate(board: Board, rates: Rates) -> Settings:
    switches, legal = board.switches, sorted({0, *board.modes.values()})
    lines = [[board.imd.pin, causes.ISOLATION, True]] if board.imd else []
    lines += [[pin, causes.OVERCURRENT, False] for pin in (board.current.trip_pins if board.current else [])]
    if board.io.emergency is not None:
        lines.append([board.io.emergency, causes.OPERATOR, False])
    found: Settings = {
        "module": f"gate.{board.gate}" if switches else "gate.base",
        "pins": [relay.pin for relay in board.relays],
        "roles": [relay.role for relay in board.relays],
        "modes": board.modes,
        "legal": legal,
        "safe": [mask for mask in legal if mask not in board.paths],
        "paths": board.paths,
        "sensed": mask_of([n for n, relay in enumerate(board.relays, 1) if relay.aux is not None]),
        "lines": lines,
        "tick_ms": rates.tick_ms,
        "dead_time_ms": switches.dead_time_ms if switches else 0,
        "heartbeat_ms": max(switches.heartbeat_ms if switches else 100, 5 * rates.step_ms // 2),
    }
    if switches and board.gate == "external":
        found |= {"enable_pin": switches.enable_pin, "reset_pin": switches.reset_pin}
    return found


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
    if monitor.chip == "bq76952":
        found |= bq76952.settings(board)
    if chip.bus == "uart":
        by_dma = {"driver": "drivers.dma_uart"} if board.mcu == "rp2040" else {}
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
    return board.link.model_dump(include=keys) | {"pull_in_ms": board.switches.pull_in_ms, "probe": blind}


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
    error_a = (board.current.range_a if board.current else board.limits.discharge_peak_a) / 1000
    gauge = gauge_settings(
        board.cell,
        pack.estimator,
        series=pack.series,
        parallel=pack.parallel,
        limits=limits,
        sensor_error_a=error_a,
    )
    return {"gauge": gauge, "every_ms": 1000}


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
    return {"cs": board.log.cs, "cells_every_ms": board.log.cells_every_ms * (1 if rates is FULL else 10)}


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


def _parts(board: Board, rates: Rates) -> Iterator[tuple[str, Settings]]:
    for name, build in PARTS.items():
        if (settings := build(board, rates)) is not None:
            yield name, settings
