"""Every fault in every state, through the shim, with the reaction timed at the plant's coils."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from packwarden.prove.branching import futures
from packwarden.prove.injections import Injection, injections
from packwarden.prove.routes import ROUTES, Route
from packwarden.prove.subject import Subject
from packwarden.sim import judge
from packwarden.sim.scenario import At, Expect, as_toml
from packwarden.sim.simulation import Simulation

# Spread over a control step, and over the slower cycles of thermistors, LV inputs and wire tests.
PHASES_S = (0.0003, 0.0471, 0.0939, 0.1411, 0.1778)
_SETTLE_S = 0.2
_LONGEST_LEG_S = 900
_PATIENCE_S = 3.0  # beyond its limit, for a fault to be reported: a hang is only known after the reboot
_LONGEST_PROBE_S = 0.2


@dataclass
class Result:
    fault: str
    state: str
    status: str  # passed, failed or "not applicable"
    limit_ms: float | None = None
    reaction_ms: float | None = None  # to the coils dropping; None if the pack was not connected
    reported_ms: float | None = None
    code: str | None = None
    detail: str = ""
    scenario: str = ""


class Unreachable(Exception):
    pass


def size(subject: Subject) -> int:
    return len(ROUTES[subject.board.states](subject.board)) * len(injections(subject.board))


def run(subject: Subject, done: Callable[[], object] = lambda: None) -> Iterator[Result]:
    rows = injections(subject.board)
    for route in ROUTES[subject.board.states](subject.board):
        state = route.legs[-1][1]
        try:
            probe = travel(subject, route)
        except Unreachable as error:
            yield Result("reaching the state", state, "failed", detail=error.args[0], scenario=error.args[1])
            continue
        phases = PHASES_S if probe.world.switches.coils in subject.board.paths else PHASES_S[:1]
        possible = [
            row
            for row in rows
            if row.can_happen(probe) and all(_fits(probe, fields) for fields in row.events)
        ]
        trials = [partial(_trial, subject, route, row, phase) for row in possible for phase in phases]
        outcomes = futures(partial(travel, subject, route), trials)
        for row in rows:
            tried = (
                [next(outcomes) for _ in phases]
                if row in possible
                else [Result(row.name, state, "not applicable")]
            )
            yield max(tried, key=lambda result: (result.status == "failed", result.reaction_ms or 0))
            done()


def travel(subject: Subject, route: Route) -> Simulation:
    """A simulation that has followed the route, and settled at its end."""
    simulation = subject.simulation([], route.start)
    for fields, state in route.legs:
        if fields:
            simulation.add(At(t_s=round(simulation.now_s + 0.001, 3), **fields))
        deadline_s = simulation.now_s + _LONGEST_LEG_S
        while (now := simulation.history.state) != state:
            if (
                now == subject.board.kind.latched
                or simulation.now_s > deadline_s
                or simulation.history.refused
            ):
                faults = ", ".join(fault["code"] for fault in simulation.history.faults) or "no fault"
                raise Unreachable(
                    f"on the way to {state} it stopped in {now} ({faults})",
                    _toml(subject, simulation, Expect(state=state)),
                )
            simulation.run_until(simulation.now_s + 0.02)
        if state != "reset":
            simulation.run_until(simulation.now_s + _SETTLE_S)
    simulation.run_until(simulation.now_s + route.stay_s)
    return simulation


def _fits(simulation: Simulation, fields: dict) -> bool:
    """Whether this board has the part that the event breaks."""
    return fields.get("fault", "hang") in simulation.world.knobs


def _trial(subject: Subject, route: Route, row: Injection, phase_s: float, simulation: Simulation) -> Result:
    board, history, switches = subject.board, simulation.history, simulation.world.switches
    state, start_s = route.legs[-1][1], round(simulation.now_s + phase_s, 4)
    simulation.add(*(At(t_s=start_s, **fields) for fields in row.events))
    blocker, known = board.mask(row.blocks) if row.blocks and not board.link else 0, len(history.faults)
    was_live = switches.coils in board.paths
    watching = state != board.kind.latched and not route.asleep
    deadline_s = start_s + (row.limit_ms or 0) / 1000 + _PATIENCE_S if watching else start_s + 0.3

    def dropped_s() -> float | None:
        rows = ((us / 1e6, mask) for us, mask in switches.coil_rows if us / 1e6 >= start_s)
        return next(
            (t_s for t_s, mask in rows if mask not in board.paths or (blocker and not mask & blocker)), None
        )

    def answered() -> bool:
        codes = [fault["code"] for fault in history.faults[known:]]
        return bool(codes if row.first else set(codes) & set(row.codes)) or bool(
            blocker and not switches.coils & blocker
        )

    simulation.run_until(start_s)
    while simulation.now_s < deadline_s and not (watching and answered()):
        simulation.run_until(simulation.now_s + 0.02)
    simulation.run_until(simulation.now_s + (0.1 if row.first else 0.5))

    result = Result(row.name, state, "passed", row.limit_ms)
    faults = [fault for fault in history.faults[known:] if row.first or fault["code"] in row.codes]
    if faults:
        result.code, result.reported_ms = faults[0]["code"], round(1000 * (faults[0]["t_s"] - start_s), 3)
    if was_live and (drop_s := dropped_s()) is not None:
        result.reaction_ms = round(1000 * (drop_s - start_s), 3)
    problems = judge.violations(simulation)
    blocked = bool(blocker and not switches.coils & blocker and not faults)
    if watching and not blocked:
        if history.state != board.kind.latched:
            problems.append(f"it ended in {history.state}, not in {board.kind.latched}")
        elif result.code not in row.codes:
            problems.append(f"it was reported as {result.code}, not as {' or '.join(row.codes)}")
    if switches.coils in board.paths and not blocked:
        problems.append("the pack stayed connected")
    if row.limit_ms and (result.reaction_ms or 0) > row.limit_ms:
        problems.append(
            f"the coils dropped after {result.reaction_ms:g} ms; the limit is {row.limit_ms:g} ms"
        )
    if getattr(simulation.world.circuit, "resistor_on_pack_s", 0) > _LONGEST_PROBE_S and not row.first:
        problems.append("the discharge resistor was left on the pack")
    if problems:
        result.status, result.detail = "failed", "; ".join(problems)
        expect = Expect(state=board.kind.latched, fault=row.codes[0] if watching and row.first else None)
        expect = Expect() if blocked else expect
        expect.reaction_ms = row.limit_ms if was_live else None
        result.scenario = _toml(subject, simulation, expect)
    return result


def _toml(subject: Subject, simulation: Simulation, expect: Expect) -> str:
    scenario = subject.scenario(
        simulation.events, round(simulation.now_s + 0.01, 2), simulation.scenario.start
    )
    scenario.expect = expect
    return as_toml(scenario)
