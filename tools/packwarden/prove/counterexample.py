"""Turns a path of the search into a scenario, and runs it to see whether the plant shows the same failure."""

from itertools import product
from typing import Any

from packwarden.prove import loops
from packwarden.prove.routes import ROUTES
from packwarden.prove.search import Move
from packwarden.prove.subject import Subject
from packwarden.sim.report import report
from packwarden.sim.scenario import At, Expect, Scenario, as_toml
from packwarden.sim.simulation import Simulation

_LONGEST_WAIT_S = 10
# The search knows no plant, so these are tried in turn: the time spent in precharge, and how far a load left on
# holds the link below the pack.
_PAUSES_S = (0.02, 0.25)
_LINK_SHORTFALLS = (0.2, 0.12)

Step = tuple[dict[str, Any], str]  # the keys of an event, and the state that it should lead to


def replay(subject: Subject, moves: list[Move], claim: str) -> tuple[str, bool]:
    """The scenario as TOML, and whether it reproduces the failure."""
    shortfalls = _LINK_SHORTFALLS if claim == "precharge" else (0,)
    attempts = [
        ([(_event(subject, move, claim, shortfall), move.state) for move in moves], pause_s)
        for pause_s, shortfall in product(_PAUSES_S, shortfalls)
    ]
    if claim == "dead_time":  # any ordinary run may show that
        attempts.append(
            (max((route.legs for route in ROUTES[subject.board.states](subject.board)), key=len), 0.2)
        )
    scenarios = []
    for steps, pause_s in attempts:
        loops.wind_up()
        scenarios.append(scenario := _follow(subject, steps, pause_s, claim))
        with Simulation(subject.board, scenario, config=subject.config) as simulation:
            if not report(simulation.run())["passed"]:
                return as_toml(scenario), True
    return as_toml(scenarios[0]), False


def _follow(subject: Subject, steps: list[Step], pause_s: float, claim: str) -> Scenario:
    latched = subject.board.kind.latched
    with subject.simulation([]) as simulation:
        history = simulation.history
        for fields, state in steps:
            if fields and (state != history.state or "fault" in fields):
                simulation.add(At(t_s=round(simulation.now_s + 0.01, 3), **fields))
            deadline_s, known = simulation.now_s + _LONGEST_WAIT_S, len(history.faults)
            while history.state != state and simulation.now_s < deadline_s and len(history.faults) == known:
                simulation.run_until(simulation.now_s + 0.02)
            simulation.run_until(simulation.now_s + (pause_s if state == "precharge" else 0.02))
        if last := {"armed": "power_cycle", "heartbeat": "hang"}.get(claim):
            simulation.add(At(t_s=round(simulation.now_s + 0.3, 3), fault=last))
        scenario = subject.scenario(simulation.events, round(simulation.now_s + 2, 2))
    if claim in ("armed", "heartbeat", "fault"):
        scenario.expect = Expect(state=latched, connected=False)
    if claim == "precharge":  # with a load left on, no precharge can finish
        scenario.expect = Expect(never=[steps[-1][1]])
    if claim == "heartbeat":
        scenario.expect.reaction_ms = subject.config["gate"]["heartbeat_ms"] + 10
    return scenario


def _event(subject: Subject, move: Move, claim: str, shortfall: float) -> dict[str, Any]:
    board, picked = subject.board, move.picked
    if picked["faulted"] or move.trips or (move.state == board.kind.latched and move.wait_ms):
        # The REPL's request trips the gate by itself, which would hide a fault of the table.
        return {"fault": "chain_cut", "index": 1} if claim == "fault" else {"request": "emergency"}
    fields: dict[str, Any] = {"request": picked["request"]} if picked["request"] else {}
    if picked.get("vcu") and board.vcu:
        fields["vcu"] = picked["vcu"]
    if shortfall and move.state == "precharge" and board.link:
        fields["load_a"] = round(shortfall * 0.95 * board.full_v / board.link.resistor_ohm, 3)
    return fields
