"""Which of the firmware's parts a board needs, and the call that makes each."""

from collections.abc import Callable, Iterator

from packwarden.board import can_settings, charging_settings, guard_settings
from packwarden.board.code import CELLS, HARDWARE, SYSTEM, Call, Defined, Name, call
from packwarden.board.model import Board
from packwarden.board.pins import bus_settings, uses
from packwarden.board.rates import FULL, Rates, Settings, milli
from packwarden.gauge_settings import gauge_settings

_I2C = Name("hardware.i2c()")


def _i2c_chips(board: Board, rates: Rates) -> Call | None:
    chips = {
        name: call(f"drivers.{chip.chip}.Chip", _I2C, {"address": chip.address, "range_mv": chip.range_mv})
        for name, chip in board.chips.items()
    }
    return call("parts.i2c_chips:I2cChips", SYSTEM, chips) if chips else None


def _monitor(board: Board, rates: Rates) -> Call:
    monitor, chip = board.monitor, board.monitor_chip
    found: Settings = {"chip": monitor.chip, "bridge": monitor.bridge}
    found["filter_us"] = milli(monitor.filter_ms)
    found |= chip.settings(board)
    if chip.bus == "uart":
        by_dma = {"driver": Defined("drivers.dma_uart.Uart")} if board.chip.sampler == "dma" else {}
        found |= {"uart": bus_settings(board, "monitor") | by_dma, "baud": monitor.baud}
    found |= {name: getattr(monitor, name) for name in chip.pins}
    return call("parts.monitor:Monitor", SYSTEM, call(f"drivers.{chip.module}.build", HARDWARE, found, CELLS))


def _inputs(board: Board, rates: Rates) -> Call | None:
    io = board.io
    contacts = [[relay.aux, 1 << bit] for bit, relay in enumerate(board.relays) if relay.aux is not None]
    pressed = ((io.start, "run"), (io.stop, "stop"), (io.reset, "reset"))
    buttons = [[pin, request] for pin, request in pressed if pin is not None]
    if not contacts and not buttons and io.shutdown is None:
        return None
    return call("parts.inputs:Inputs", SYSTEM, contacts=contacts, buttons=buttons, shutdown=io.shutdown)


def _lv_supply(board: Board, rates: Rates) -> Call | None:
    if not (lv := board.lv):
        return None
    taps = [(tap.pin, tap.divider) for tap in lv.taps] + [(lv.pin, lv.divider)]
    return call(
        "parts.lv_supply:LvSupply",
        SYSTEM,
        Name("monitor"),
        taps=[[pin, round(1e6 / divider)] for pin, divider in taps],
        cut_pin=lv.cut_pin,
        cut_mv=milli(lv.cut_v),
    )


def _lifelines(board: Board, rates: Rates) -> Call | None:
    io = board.io
    if io.watchdog is None and io.bms_ok is None:
        return None
    return call(
        "parts.lifelines:Lifelines",
        SYSTEM,
        watchdog_pin=io.watchdog,
        ok_pin=io.bms_ok,
        tick_ms=max(5, rates.tick_ms),
    )


def _gauge(board: Board, rates: Rates) -> Call:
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
    every_ms = 100 if board.pack.estimator == "anchored" else 1000
    estimator = Defined(f"estimation.{gauge['estimator']}.Estimator")
    return call("parts.gauge:GaugeFeed", SYSTEM, estimator, gauge, every_ms=every_ms)


def _signals(board: Board, rates: Rates) -> Call | None:
    used = board.io.model_dump(include={"hv_lamp", "imd_lamp", "beeper"}, exclude_none=True)
    return call("parts.signals:Signals", SYSTEM, Name("warnings"), pins=used) if used else None


def _display(board: Board, rates: Rates) -> Call | None:
    if not (display := board.display):
        return None
    driver = call(f"drivers.{display.chip}.Display", _I2C, address=display.i2c_address)
    return call("parts.display:Screen", SYSTEM, driver, refresh_ms=25 * rates.step_ms)


def _sd_log(board: Board, rates: Rates) -> Call | None:
    if not board.log:
        return None
    return call(
        "parts.sd_log:SdLog",
        SYSTEM,
        cs=board.log.cs,
        shares_bus=sum(use.key.endswith(".cs") for use in uses(board)) > 1,
        cells_every_ms=board.log.cells_every_ms * (1 if rates is FULL else 10),
    )


# The parts, in the order in which they are read and their chores are done.
# A component's part that is not named here comes last.
ORDER = (
    "sampling",
    "i2c_chips",
    "monitor",
    "chip_current",
    "probes",
    "shunt",
    "current",
    "inputs",
    "lv_supply",
    "link",
    "blind_link",
    "guards",
    "flat_cells",
    "fets",
    "second_line",
    "lifelines",
    "can",
    "gauge",
    "charging",
    "cycling",
    "thermal",
    "balancing",
    "warnings",
    "signals",
    "display",
    "charger_front",
    "sd_log",
    "blackbox",
)

# Those that belong to no one component.
PARTS: dict[str, Callable[[Board, Rates], Call | None]] = {
    "i2c_chips": _i2c_chips,
    "monitor": _monitor,
    "inputs": _inputs,
    "lv_supply": _lv_supply,
    "guards": guard_settings.guards,
    "flat_cells": lambda board, rates: guard_settings.flat_cells(board),
    "lifelines": _lifelines,
    "can": can_settings.can,
    "gauge": _gauge,
    "charging": charging_settings.charging,
    "warnings": lambda board, rates: call("parts.warnings:Warnings", SYSTEM, Name("WARNINGS")),
    "signals": _signals,
    "display": _display,
    "charger_front": lambda board, rates: charging_settings.front(board),
    "sd_log": _sd_log,
    "blackbox": lambda board, rates: call("storage.blackbox:BlackBox", SYSTEM),
}


def parts_of(board: Board, rates: Rates) -> Iterator[tuple[str, Call]]:
    calls = {name: build(board, rates) for name, build in PARTS.items()}
    for component in board.components():
        calls |= component.parts(board, rates)
    for name in dict.fromkeys([*ORDER, *calls]):
        if made := calls.get(name):
            yield name, made
