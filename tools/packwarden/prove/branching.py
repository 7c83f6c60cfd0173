"""Tries many futures of one simulation, without running its past again for each."""

import gc
import os
import pickle
import select
import signal
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from packwarden.sim.simulation import Simulation

T = TypeVar("T")


def futures(past: Callable[[], Simulation], trials: Iterable[Callable[[Simulation], T]]) -> Iterator[T]:
    """Each trial's result, in order. Where a process can fork, the past runs once and the trials share the cores."""
    if not hasattr(os, "fork"):
        yield from (trial(past()) for trial in trials)
        return
    simulation = past()
    yield from in_order(partial(trial, simulation) for trial in trials)


def in_order(works: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Each result, in order. Every piece of work runs in a copy of this process as it stands when it is taken."""
    running: dict[int, tuple[int, int]] = {}  # by the pipe that it answers on: its number and its process
    finished: dict[int, T] = {}
    waiting, given = enumerate(works), 0
    try:
        while True:
            for number, work in islice(waiting, _cores() - len(running)):
                child, reading = _fork(work)
                running[reading] = (number, child)
            if not running:
                return
            for reading in select.select(list(running), [], [])[0]:
                number, child = running.pop(reading)
                finished[number] = _result(child, reading)
            while given in finished:
                yield finished.pop(given)
                given += 1
    finally:
        for reading, (_, child) in running.items():
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            os.close(reading)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def begin(work: Callable[[], T]) -> Callable[[], T]:
    """Start work in a copy of this process, where there can be one. What is returned waits for its result."""
    if not hasattr(os, "fork"):
        return work
    return partial(_result, *_fork(work))


def _fork(work: Callable[[], object]) -> tuple[int, int]:
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about threads, which the child does not use
        child = os.fork()
    if not child:
        _be_the_child(work, writing)
    os.close(writing)
    return child, reading


def _be_the_child(work: Callable[[], object], writing: int) -> None:
    gc.freeze()  # a collection would touch every inherited object, and so have its page copied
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
