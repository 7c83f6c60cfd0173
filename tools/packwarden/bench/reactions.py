"""Reaction times: from an event in the plant to the last main-contactor pin of the microcontroller falling."""

from dataclasses import dataclass, field
from typing import Any

from packwarden import reaction_limits as limits
from packwarden.bench.rig import QUICK_START, BenchFailure, Rig
from packwarden.sim.scenario import At

_SWEEP_S = 0.0613  # the trials' phases lie over this: more than two steps, and a multiple of no period
_LEAD_STEPS = 7


@dataclass(frozen=True)
class Reaction:
    limit_us: int
    fault: str
    event: dict[str, Any]
    board: dict[str, Any] = field(default_factory=dict)
    lingers_s: float = 0  # how long the firmware remembers the cause, and would refuse a reset


def _us(time_ms: float) -> int:
    return round(1000 * time_ms)


REACTIONS = {
    "isolation_line": Reaction(_us(limits.PIO_LINE_MS), "isolation", {"fault": "imd"}),
    "overcurrent_line": Reaction(_us(limits.PIO_LINE_MS), "overcurrent", {"load_a": 500}),
    "overcurrent_adc": Reaction(_us(limits.SAMPLED_MS), "overcurrent", {"load_a": 270}),
    "link_overvoltage_adc": Reaction(_us(limits.SAMPLED_MS), "link_voltage", {"link_v": 850}),
    "emergency_input": Reaction(_us(limits.LINE_MS), "operator", {"press": "emergency"}),
    "line_on_software_gate": Reaction(
        _us(limits.LINE_MS), "isolation", {"fault": "imd"}, {"switches": {"gate": "software"}}
    ),
    "emergency_over_can": Reaction(_us(limits.REQUEST_MS), "vcu_emergency", {"vcu": "emergency"}),
    "emergency_at_repl": Reaction(_us(limits.REQUEST_MS), "operator", {"request": "emergency"}),
    "cell_voltage": Reaction(_us(limits.VOLTAGE_MS), "cell_overvoltage", {"cell": 17, "cell_v": 4.4}),
    "hang": Reaction(_us(limits.HANG_MS), "watchdog", {"fault": "hang"}),
    "temperature": Reaction(
        _us(limits.TEMPERATURE_MS), "overtemperature", {"sensor": 40, "temperature_c": 70}
    ),
    "cell_boards_lost": Reaction(_us(limits.LOST_MS), "cells_lost", {"fault": "chain_cut", "index": 7}),
    "lv_supply": Reaction(_us(limits.SUPPLY_MS), "lv_undervoltage", {"lv_v": 18.5}),
    "current_sensor_open": Reaction(_us(limits.SENSOR_MS), "sensor", {"fault": "current_sensor_open"}),
    "current_sensor_frozen": Reaction(_us(limits.SENSOR_MS), "sensor", {"fault": "current_sensor_frozen"}),
    "open_wire": Reaction(
        _us(limits.WIRE_MS), "open_wire", {"fault": "open_wire", "index": 100}, lingers_s=0.3
    ),
    "open_thermistor": Reaction(_us(limits.WIRE_MS), "sensor", {"fault": "thermistor_open", "index": 5}),
}


def measure(name: str, trials: int) -> dict[str, Any]:
    reaction = REACTIONS[name]
    times_us: list[int] = []
    with Rig(**QUICK_START, **reaction.board) as rig:
        for trial in range(trials):
            # Every trial meets a garbage collection: around the event, or else around the decision.
            collect_s = times_us[-1] / 1e6 if trial % 2 and times_us[-1] > 1e6 * _SWEEP_S / 2 else 0
            times_us.append(_trial(rig, reaction, _SWEEP_S * (trial / trials - 0.5) - collect_s))
    return {
        "limit_us": reaction.limit_us,
        "worst_us": max(times_us),
        "best_us": min(times_us),
        "trials": trials,
    }


def _trial(rig: Rig, reaction: Reaction, after_collect_s: float) -> int:
    """The event comes this long after a collection begins, or before it."""
    rig.start_run()
    collect_us = rig.plan_collection(_LEAD_STEPS + max(round(-1000 * after_collect_s / rig.step_ms), 0))
    event_us = collect_us + round(1e6 * after_collect_s)
    for_s = 1.2 * reaction.limit_us / 1e6 + 0.02
    rig.add(At(t_s=event_us / 1e6, for_s=for_s, **reaction.event))
    known = len(rig.history.faults)
    rig.run_until(event_us / 1e6 + for_s + reaction.lingers_s)
    rig.wait_for("open contactors", lambda: not rig.mains_driven, 2)
    rig.reach("emergency")
    cause = rig.history.faults[known]["code"]
    if cause != reaction.fault or rig.released_us < event_us:
        raise BenchFailure(f"{reaction.event} ended in {cause} after {rig.released_us - event_us} µs")
    return rig.released_us - event_us + 1  # the board counts whole microseconds, so round up
