"""Tries many futures of one simulation, without running its past again for each."""

import os
import pickle
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

from packwarden.sim.simulation import Simulation

T = TypeVar("T")


def futures(past: Callable[[], Simulation], trials: Iterable[Callable[[Simulation], T]]) -> Iterator[T]:
    """Each trial's result, in order. Where a process can fork, the past runs once and the trials share the cores."""
    if not hasattr(os, "fork"):
        yield from (trial(past()) for trial in trials)
        return
    simulation, running = past(), deque[Callable[[], T]]()
    for trial in trials:
        if len(running) >= (os.cpu_count() or 1):
            yield running.popleft()()
        running.append(begin(partial(trial, simulation)))
    while running:
        yield running.popleft()()


def begin(work: Callable[[], T]) -> Callable[[], T]:
    """Start work in a copy of this process, where there can be one. What is returned waits for its result."""
    if not hasattr(os, "fork"):
        return work
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about threads, which the child does not use
        child = os.fork()
    if not child:
        _be_the_child(work, writing)
    os.close(writing)
    return lambda: _result(child, reading)


def _be_the_child(work: Callable[[], object], writing: int) -> None:
    try:
        try:
            outcome = (work(), "")
        except Exception:
            outcome = (None, traceback.format_exc())
        with open(writing, "wb") as pipe:
            pickle.dump(outcome, pipe)
    finally:
        os._exit(0)


def _result(child: int, reading: int) -> Any:
    with open(reading, "rb") as pipe:
        result, error = pickle.load(pipe)
    os.waitpid(child, 0)
    if error:
        raise RuntimeError(f"a trial failed:\n{error}")
    return result
