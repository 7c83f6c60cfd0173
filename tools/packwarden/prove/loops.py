"""Ends firmware that loops for ever. Code takes no simulated time, so only the host's own clock can show that."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_CPU_S = 20.0
_CAN_INTERRUPT = hasattr(signal, "setitimer")


class Endless(BaseException):
    """The firmware catches every ordinary exception, so this is none."""


def wind_up() -> None:
    """Call it before each stretch of simulation, which takes a few seconds at most."""
    if _CAN_INTERRUPT and signal.getsignal(signal.SIGVTALRM) is _give_up:
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE_CPU_S)


def _give_up(*_: object) -> None:
    raise Endless


@contextmanager
def watched() -> Iterator[None]:
    if not _CAN_INTERRUPT or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGVTALRM, _give_up)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
