"""Turns a path of the search into a scenario, and runs it to see whether the plant shows the same failure."""

from typing import Any

from packwarden.prove.search import Move
from packwarden.prove.subject import Subject
from packwarden.sim import judge
from packwarden.sim.scenario import At, as_toml
from packwarden.sim.simulation import Simulation

_LONGEST_WAIT_S = 10


def replay(subject: Subject, moves: list[Move], claim: str) -> tuple[str, bool]:
    """The scenario as TOML, and whether it reproduces the failure."""
    with subject.simulation([]) as simulation:
        for move in moves:
            if (
                fields := _event(subject, simulation, move, claim)
            ) and move.state != simulation.history.state:
                simulation.add(At(t_s=round(simulation.now_s + 0.01, 3), **fields))
            deadline_s = simulation.now_s + _LONGEST_WAIT_S
            while simulation.history.state != move.state and simulation.now_s < deadline_s:
                simulation.run_until(simulation.now_s + 0.02)
            simulation.run_until(simulation.now_s + 0.02)
        last = {"armed": {"fault": "power_cycle"}, "heartbeat": {"fault": "hang"}}.get(claim)
        if last:
            simulation.add(At.model_validate({"t_s": round(simulation.now_s + 0.3, 3), **last}))
        simulation.run_until(simulation.now_s + 2)
        scenario = subject.scenario(simulation.events, round(simulation.now_s, 2))
        must_trip = claim in ("armed", "heartbeat", "fault")
        if must_trip:
            scenario.expect = scenario.expect.model_copy(update={"state": "emergency", "connected": False})
        missed = simulation.history.state != "emergency" or simulation.world.circuit.connected
        return as_toml(scenario), bool(judge.violations(simulation)) or (must_trip and missed)


def _event(subject: Subject, simulation: Simulation, move: Move, claim: str) -> dict[str, Any]:
    board, picked = subject.board, move.picked
    if picked["faulted"] or move.trips or (move.state == "emergency" and move.wait_ms):
        return {"request": "emergency"}
    fields: dict[str, Any] = {"request": picked["request"]} if picked["request"] else {}
    if picked.get("vcu") and simulation.world.vcu:
        fields["vcu"] = picked["vcu"]
    if claim == "precharge" and move.state == "precharge" and board.link:
        # A load left on holds the link at 80 %.
        fields["load_a"] = round(0.2 * simulation.world.battery.pack_source_v / board.link.resistor_ohm, 3)
    return fields
