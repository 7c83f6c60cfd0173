"""Runs a board's cases through the shim, the drivers and the plant. Each trial gets its own copy of the past."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

from packwarden.prove import cases, loops, outcomes
from packwarden.prove.branching import in_order
from packwarden.prove.case import NOT_TRIED, Case, Result, Script
from packwarden.prove.cases.states import PHASES_S
from packwarden.prove.routes import Route
from packwarden.prove.subject import Subject
from packwarden.prove.trial import Failed, NotTried, Trial
from packwarden.sim.report import report
from packwarden.sim.scenario import Expect, as_toml
from packwarden.sim.simulation import Simulation

__all__ = ["PHASES_S", "Result", "Unreachable", "run", "run_cases", "size", "travel"]


class Unreachable(Exception):
    """Its arguments are what happened, and a scenario that shows it."""


def size(subject: Subject) -> int:
    return len(cases.of(subject.board))


def run(subject: Subject, done: Callable[[], object] = lambda: None) -> Iterator[Result]:
    for result in run_cases(subject, cases.of(subject.board)):
        yield result
        done()


def run_cases(subject: Subject, chosen: Sequence[tuple[str, Case]]) -> Iterator[Result]:
    """The worst trial of each case, in order. Each case comes with the name of its group."""
    works = _works(subject, [case for _, case in chosen])
    finished = in_order(works) if hasattr(os, "fork") else (work() for work in works)
    for group, case in chosen:
        results = list(islice(finished, len(case.scripts)))
        tried = [result for result in results if result.status != NOT_TRIED]
        worst = max(tried or results, key=lambda result: (result.status == "failed", result.reaction_ms or 0))
        worst.group, worst.trials = group, len(tried)
        worst.injected = sorted({fault for result in tried for fault in result.injected})
        worst.harm = next((result.harm for result in (worst, *tried) if result.harm), [])
        if tried:
            labelled = zip(case.scripts, results, strict=True)
            worst.skipped = {label: result.detail for label, result in labelled if result.status == NOT_TRIED}
        yield worst


def travel(subject: Subject, route: Route) -> Simulation:
    """A simulation that has followed the route, and settled at its end."""
    arrived = _travel(subject, route)
    if isinstance(arrived, Result):
        raise Unreachable(arrived.detail, arrived.scenario)
    return arrived.simulation


def _works(subject: Subject, chosen: Sequence[Case]) -> Iterator[Callable[[], Result]]:
    """Where a process can fork, each route is travelled once for all of its cases."""
    ends: list[tuple[Route, Trial | Result]] = []
    for case in chosen:
        for label, script in case.scripts.items():
            end = next((end for route, end in ends if route == case.route and not case.subject), None)
            if end is None:
                end = _travel(case.subject or subject, case.route)
                if hasattr(os, "fork") and not case.subject:
                    ends.append((case.route, end))
            yield partial(_try, case, label, script, end)


def _travel(subject: Subject, route: Route) -> Trial | Result:
    trial = Trial(subject, route)
    result = _play(trial, Trial.travel)
    return trial if result.status == "passed" else result


def _try(case: Case, label: str, script: Script, end: Trial | Result) -> Result:
    result = end if isinstance(end, Result) else _play(end, script)
    result.fault = case.name
    if label and result.status == "failed" and not isinstance(end, Result):
        result.detail = f"{label}: {result.detail}"
    if case.subject:
        result.scenario, result.reproduced = "", None  # it would name the unchanged board file
    return result


def _play(trial: Trial, script: Script) -> Result:
    result, simulation = Result("", trial.route.state, "passed"), trial.simulation
    began_s = trial.now_s
    try:
        with loops.watched():
            try:
                script(trial)
            except NotTried as reason:
                result.status, result.detail = NOT_TRIED, str(reason)
            trial.judge()
    except Failed as failure:
        result.status, result.detail = "failed", str(failure)
        result.scenario = _toml(trial, failure.expect)
        simulation.scenario.expect = failure.expect
        result.reproduced = not report(simulation)["passed"]
    except (loops.Endless, Exception) as error:
        what = "the firmware never returned" if isinstance(error, loops.Endless) else f"it crashed: {error!r}"
        result.status, result.detail = "failed", f"at {trial.now_s:.3f} s {what}"
        result.scenario = _toml(trial, Expect())
    if result.status != NOT_TRIED:
        result.limit_ms, result.code = trial.limit_ms, trial.code
        result.reaction_ms, result.reported_ms = trial.reaction_ms, trial.reported_ms
        result.injected = [event.fault for event in simulation.events if event.fault]
    if result.status == "passed":
        result.outcome = outcomes.outcome(trial, began_s)
        result.harm = outcomes.harm(trial)
    return result


def _toml(trial: Trial, expect: Expect) -> str:
    events = trial.simulation.events
    end_s = round(max([trial.now_s, *(event.t_s for event in events)]) + 0.01, 2)
    scenario = trial.subject.scenario(events, end_s, trial.route.start)
    scenario.expect = expect
    return as_toml(scenario)
