"""Tries many futures of one simulation, without running its past again for each."""

import os
import pickle
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from packwarden.sim.simulation import Simulation

T = TypeVar("T")


def futures(past: Callable[[], Simulation], trials: Iterable[Callable[[Simulation], T]]) -> Iterator[T]:
    """Each trial's result, in order. Where a process can fork, the past runs once and the trials share the cores."""
    if not hasattr(os, "fork"):
        yield from (trial(past()) for trial in trials)
        return
    simulation, running = past(), deque[tuple[int, int]]()
    for trial in trials:
        if len(running) >= (os.cpu_count() or 1):
            yield _result(*running.popleft())
        reading, writing = os.pipe()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about threads, which the child does not use
            child = os.fork()
        if not child:
            _be_the_child(trial, simulation, writing)
        os.close(writing)
        running.append((child, reading))
    while running:
        yield _result(*running.popleft())


def _be_the_child(trial: Callable[[Simulation], object], simulation: Simulation, writing: int) -> None:
    try:
        try:
            outcome = (trial(simulation), "")
        except Exception:
            outcome = (None, traceback.format_exc())
        with open(writing, "wb") as pipe:
            pickle.dump(outcome, pipe)
    finally:
        os._exit(0)


def _result(child: int, reading: int) -> T:  # type: ignore[type-var]
    with open(reading, "rb") as pipe:
        result, error = pickle.load(pipe)
    os.waitpid(child, 0)
    if error:
        raise RuntimeError(f"a trial failed:\n{error}")
    return result
