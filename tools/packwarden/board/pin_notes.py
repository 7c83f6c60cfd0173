"""Pins that a board may use, but that need care in its wiring."""

from collections.abc import Iterator

from packwarden.board import pins
from packwarden.board.model import Board

_KEEPS_HEATING = ("thermal.heater", "thermal.cooler", "cycling.pin")


def notes(board: Board) -> Iterator[str]:
    for use in pins.uses(board):
        if isinstance(use.pin, int):
            if warning := _about_gpio(board, use, use.pin):
                yield f"{use.key} = {use.pin}: {warning}"
        elif use.key in _KEEPS_HEATING:
            yield (
                f'{use.key} = "{use.pin}": an expander keeps its outputs through a reset of the MCU, '
                "so this one stays on if the firmware then fails to start. A GPIO is safer"
            )
    for table, kind, _ in pins.buses(board):
        if kind == "uart" and pins.bus_settings(board, table)["id"] not in board.chip.behaviour.uarts:
            yield f"{table}.tx: the {board.chip.name} has no UART left for it, so the firmware cannot start"


def _about_gpio(board: Board, use: pins.Use, pin: int) -> str:
    mcu, is_imd = board.chip, use.key == "imd.pin"
    if pin in mcu.boot_pins:
        return f"take care with this pin: {mcu.boot_pins[pin]}"
    if pin in mcu.input_only and is_imd:
        return "this pin has no pull-down of its own. Fit one, or a cut wire does not trip"
    if pin in mcu.input_only and use.key.startswith("current.trip_pins"):
        return "this pin has no pull-up of its own. Fit one, or the line floats"
    if mcu.weak_pull_down and is_imd:
        return f"{mcu.weak_pull_down}. Fit 8.2 kΩ or less to ground, or a cut wire may not trip"
    if pin in mcu.no_coil and use.key in ("switches.reset_pin", "io.watchdog"):
        return "this pin can go high during boot, which the circuit behind it takes for a signal"
    return ""
