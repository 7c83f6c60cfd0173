"""A board's parts and wiring, as Markdown."""

import re
from collections.abc import Iterable, Iterator

from packwarden.board import checks, pins, thermistor
from packwarden.board.component import Row
from packwarden.board.model import Board

_TOUCH_SAFE_V = 60


def text(value: object) -> str:
    """Words from a board file stay words: nothing in them is markup."""
    return re.sub(r"([\\`*_\[\]<>|&#!])", r"\\\1", " ".join(str(value).split()))


def table(head: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    head = list(head)
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [head, ["---"] * len(head), *rows])


def page(board: Board, level: int = 1) -> str:
    uses = sorted(
        pins.uses(board), key=lambda use: (0, use.pin, "") if isinstance(use.pin, int) else (1, 0, use.pin)
    )
    pin_rows = [
        (f"GP{use.pin}" if isinstance(use.pin, int) else text(use.pin), text(use.purpose)) for use in uses
    ]
    sections = {
        "Isolation": _isolation(board),
        "Parts": table(("count", "part", "notes"), [*_parts(board), *_charging_parts(board)]),
        "Pins": table(("pin", "goes to"), pin_rows),
        "Cell boards": table(("board", "cells", "thermistor inputs", "sensors"), _chain(board)),
        "Limits of this board": "\n".join(f"- {text(note)}" for note in checks.notes(board)),
    }
    parts = [f"{'#' * (level + 1)} {title}\n\n{body}" for title, body in sections.items() if body]
    return "\n\n".join([f"{'#' * level} Wiring of {text(board.name)}", *parts]) + "\n"


def _isolation(board: Board) -> str:
    if board.full_v <= _TOUCH_SAFE_V:
        return (
            f"At {board.full_v:.1f} V the microcontroller may share the pack's negative. A laptop's USB then joins "
            "the pack to earth: use a USB isolator whenever a charger or an earthed load is connected."
        )
    barriers = [("cell chain", board.monitor_chip.barrier)]
    if board.link and board.link.pin is not None:
        barriers.append(("link voltage", "an isolation amplifier behind the divider"))
    if board.current_sensor:
        barriers += board.current_sensor.barriers(board)
    if board.switches:
        barriers.append(("coils and auxiliary contacts", "the contactors' own insulation"))
    if board.imd:
        barriers.append(("isolation monitor", "its own; only its status line comes to us"))
    if board.can:
        barriers.append(("CAN", "an isolated transceiver on every bus"))
    return (
        f"**Warning: {board.full_v:.0f} V kills.** The microcontroller sits on LV ground, because a laptop gets "
        "plugged into it. Nothing on it may touch the pack. "
        "Each barrier below must be rated for the full pack voltage.\n\n"
        + table(("crossing", "barrier"), barriers)
    )


def _parts(board: Board) -> Iterator[tuple[object, str, str]]:
    yield 1, board.chip.title, "with MicroPython"
    yield (
        board.pack.series * board.pack.parallel,
        f"cell {text(board.cell.name)}",
        "fuse every sense wire at the cell",
    )
    yield from list(board.monitor_chip.parts_list(board)) or [monitor_row(board)]
    if board.probes:
        yield board.sensors, board.probes.chip, "on the cells"
    if (ntc := board.thermistors) and board.sensors:
        kind = "by its table" if ntc.curve else f"{ntc.r25_ohm:g} Ω, beta {ntc.beta_k:g} K"
        reference_v = board.monitor_chip.reference_v
        pullup = f"{ntc.pullup_ohm:g} Ω to {reference_v:g} V" if reference_v else "the chip has the pull-up"
        buffered = thermistor.needs_buffer(board)
        yield (
            board.sensors,
            f"NTC, {kind}",
            pullup + (", from the buffer and not from VREF" if buffered else ""),
        )
        if buffered:
            yield (
                sum(map(bool, board.thermistor_inputs)),
                "micropower op amp, such as an LT6000",
                f"a buffer for VREF, powered from VREG: the dividers draw up to "
                f"{thermistor.reference_load_ua(board):.0f} µA, and VREF supplies "
                f"{board.monitor_chip.reference_ua:g} µA. 100 kΩ thermistors and pull-ups need none",
            )
    for number, relay in enumerate(board.relays, 1):
        contact = ", with an auxiliary contact" if relay.aux is not None else ""
        yield (
            1,
            f"switch {number}, {relay.role}{contact}",
            "its driver needs a pull-down, so that a dead pin opens it",
        )
    if board.gate == "external":
        yield 1, "gate in an FPGA or logic", "between the coil pins and the drivers"
    if board.io.watchdog is not None:
        yield (
            1,
            "retriggerable timer",
            f"cuts the main coils' supply {board.io.watchdog_ms} ms after the last edge",
        )
    if board.current_sensor:
        yield from board.current_sensor.parts_list(board)
    if link := board.link:
        joules = link.capacitance_f * board.full_v**2 / 2
        yield (
            1,
            f"resistor, {link.resistor_ohm:g} Ω",
            f"pulses of {joules:.3g} J, from {board.full_v**2 / link.resistor_ohm:.0f} W",
        )
        yield 1, f"bleed, {link.bleed_ohm:g} Ω", f"across the link, {board.full_v**2 / link.bleed_ohm:.2g} W"
        yield (
            1,
            "normally-closed discharge relay",
            "empties the link when the BMS is dead; see the first power-up",
        )
        if link.pin is not None:
            yield 1, f"link divider, {link.divider:g}:1", f"{link.zero_v:g} V on the pin with an empty link"
    if board.imd:
        yield 1, text(board.imd.name), "bring its status line down to 3.3 V"
    if board.lv:
        dividers = ", ".join(f"{tap.divider:g}:1" for tap in [*board.lv.taps, board.lv])  # type: ignore[attr-defined]
        yield len(board.lv.taps) + 1, "LV divider", dividers
    if board.can:
        yield 1, board.can.chip, f"{board.can.crystal_hz / 1e6:g} MHz; 120 Ω at each end of the bus"
    for name, chip in board.chips.items():
        yield 1, f"{chip.chip}, {text(name)}", f"I2C address {chip.address:#x}"
    if display := board.display:
        fast = board.i2c and board.i2c.hz > 100_000 and display.chip == "lcd1602"
        yield (
            1,
            display.chip,
            f"I2C address {display.i2c_address:#x}" + ("; a PCA8574 backpack, for 400 kHz" if fast else ""),
        )
    if board.log:
        yield 1, "SDHC card, FAT32", "make its log with `bmsctl log CARD --prepare`"


def _charging_parts(board: Board) -> Iterator[tuple[object, str, str]]:
    if board.charger_type:
        yield from board.charger_type.parts_list(board)
    if board.balancing and (sink := board.balancing.heat_sink):
        yield board.pack.series, "heat sink", f"for each bleed resistor; at most {sink.k_per_w:g} K/W"
    if thermal := board.thermal:
        if thermal.fan is not None:
            yield 1, "fan", "across the cells"
        if thermal.heater is not None:
            yield 1, f"heater, {thermal.heater_w:g} W", "with a thermal fuse; not fed from the pack"
        if thermal.cooler is not None:
            yield 1, f"cooler, {thermal.cooler_w:g} W", "not fed from the pack"
    if board.cycling:
        yield 1, f"load, {board.cycling.load_a:g} A", "for cycling; on the charger's side of the relay"


def _chain(board: Board) -> Iterator[tuple[object, ...]]:
    cell = sensor = 0
    for number, (cells, inputs) in enumerate(
        zip(board.cells_per_board, board.thermistor_inputs, strict=True), 1
    ):
        sensors = f"{sensor + 1} to {sensor + len(inputs)}" if inputs else "none"
        yield number, f"{cell + 1} to {cell + cells}", " ".join(map(str, inputs)) or "none", sensors
        cell, sensor = cell + cells, sensor + len(inputs)


def monitor_row(board: Board) -> Row:
    """The chain in the parts list, unless the monitor has a `parts_list` of its own."""
    bridge = "; the first has no cells" if board.monitor.bridge else ""
    boards = len(board.cells_per_board) + board.monitor.bridge
    return boards, board.monitor.chip, f"{board.monitor.bleed_ohm:g} Ω bleed resistors{bridge}"


def charger_rating(board: Board) -> str:
    charger = board.charger
    assert charger
    return f"at least {board.pack.series * charger.cell_v:.1f} V and {charger.current_a:g} A"
