"""Settings of the switches, lifelines, charger and heater that are too slow, too hot or cannot work."""

from collections.abc import Iterator

import numpy as np

from packwarden.board.model import Board

_HANG_MS = 140  # leaves the gate's timer its time, within the 150 ms that a hang may last
_LONGEST_SILENCE_MS = 1000
_LATEST_SECOND_LINE_MS = 2000
_J_PER_K_AH = 20  # a cell's heat capacity, from 20 g for each Ah


def risks(board: Board) -> Iterator[str]:
    for check in (_switches, _fets, _lifelines, _charger, _thermal):
        yield from check(board)


def _switches(board: Board) -> Iterator[str]:
    if not (switches := board.switches):
        return
    if board.link and switches.dead_time_ms < switches.release_ms:
        yield (
            f"{board.stated('switches.dead_time_ms')} is shorter than {board.stated('switches.release_ms')}: "
            "a relay would be driven while another is still closed, and could put the resistor across the pack"
        )
    if switches.second_line is None:
        return
    delay = board.stated("switches.second_line_ms")
    if switches.second_line_ms > _LATEST_SECOND_LINE_MS:
        yield f"{delay} comes too late: a current that no switch can stop would harm the cells first"
    if switches.second_line_ms < switches.release_ms + 50:
        yield f"{delay} could blow the fuse while healthy contacts are still parting"


def _fets(board: Board) -> Iterator[str]:
    switches, limits = board.switches, board.limits
    if board.states != "fets" or not switches:
        return
    if limits.flows_a > switches.diode_a:
        yield (
            f"{board.stated('limits.flows_a')} is above {board.stated('switches.diode_a')}: a blocked FET "
            "only turns on above flows_a, so its body diode would overheat"
        )
    for name in ("discharge_a" if limits.discharge_a else "discharge_peak_a", "charge_a"):
        if switches.fet_a and getattr(limits, name) > switches.fet_a:
            yield f"{board.stated(f'limits.{name}')} is above {board.stated('switches.fet_a')}: the FETs would overheat"


def _lifelines(board: Board) -> Iterator[str]:
    # An ESP32's timers stop with its control loop, which leaves the external watchdog alone to act.
    alone = (
        not board.chip.behaviour.hard_interrupts
        and board.gate == "software"
        and board.io.watchdog is not None
    )
    delays = {"switches.heartbeat_ms": board.switches.heartbeat_ms} if board.switches else {}
    delays |= {"io.watchdog_ms": board.io.watchdog_ms} if board.switches and alone else {}
    for key, delay_ms in delays.items():
        if delay_ms > (most_ms := _HANG_MS + 10 * key.startswith("io")):
            yield (
                f"{board.stated(key)} leaves the pack connected and unwatched for that long when the control "
                f"loop hangs. Keep it at or below {most_ms}"
            )
    if board.vcu and board.vcu.timeout_ms > _LONGEST_SILENCE_MS:
        yield (
            f"{board.stated('vcu.timeout_ms')} leaves the pack connected for that long after the vehicle's "
            f"control is lost. Keep it at or below {_LONGEST_SILENCE_MS}"
        )


def _charger(board: Board) -> Iterator[str]:
    bleed_a = board.limits.cell_max_v / board.monitor.bleed_ohm
    if board.balancing and bleed_a > board.capacity_ah:
        yield (
            f"{board.stated('monitor.bleed_ohm')} draws {bleed_a:.1f} A from a {board.capacity_ah:g} Ah cell: "
            "balancing would burn the resistor and bend the readings"
        )
    if not (charger := board.charger):
        return
    if charger.cell_v < (low_v := np.interp(10, board.cell.ocv.soc_pct, board.cell.ocv.voltage_v)):
        yield f"{board.stated('charger.cell_v')} could never charge the pack: a cell at 10 % rests at {low_v:.2f} V"
    if charger.end_a and charger.end_a < board.capacity_ah / 500:
        yield (
            f"{board.stated('charger.end_a')} is never reached: "
            "the cells would be held at their highest voltage until the backstop"
        )


def _thermal(board: Board) -> Iterator[str]:
    if not (given := board.thermal):
        return
    limits, band = board.limits, board.stated("thermal.hysteresis_c")
    if given.fan is not None and given.fan_c >= limits.max_temperature_c:
        yield f"{board.stated('thermal.fan_c')} switches off the fan: limits.max_temperature_c trips first"
    if given.cooler is not None and given.target_c - given.hysteresis_c <= limits.charge_min_temperature_c:
        yield f"{band} lets the cooler take the cells below their limit for charging"
    if given.heater is None or not given.heater_w:
        return
    warmest_c = given.target_c + given.hysteresis_c
    if warmest_c >= min(limits.charge_max_temperature_c, limits.max_temperature_c):
        yield f"{band} with {board.stated('thermal.target_c')} lets the heater take the cells past their limit"
    if warmest_c + given.heater_rise_c > given.heater_max_c:
        yield (
            f"{board.stated('thermal.heater_max_c')} is passed in normal use, so the heater would overheat: it runs "
            f"{board.stated('thermal.heater_rise_c')} above cells at {warmest_c:g} °C"
        )
    if (c_per_s := given.heater_w / (_J_PER_K_AH * board.capacity_ah * board.pack.series)) > 1:
        yield (
            f"{board.stated('thermal.heater_w')} heats the cells by about {c_per_s:.1f} °C a second: "
            "they would overheat before the sensors follow"
        )
