"""A source of snapshots that keeps its own thread, and finds its link again by itself."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from packwarden.errors import BadInput

Snapshot = dict[str, Any]
_RETRY_S = 0.5
_JOB_PATIENCE_S = 2.0


class Feed:
    source = ""
    stale_after_s = 0.7
    controls: Snapshot | None = None  # what a simulator lets the page change

    def __init__(self) -> None:
        self.problem = "connecting"
        self.stopping = threading.Event()
        self._latest: tuple[float, Snapshot] | None = None
        self._jobs: queue.Queue[tuple[float, Callable[[], Any], Future]] = queue.Queue()
        self._thread = threading.Thread(target=self._keep_going, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self.stopping.set()
        self._thread.join(3)

    def view(self) -> Snapshot:
        heard_at, snapshot = self._latest or (None, None)
        age_s = None if heard_at is None else time.monotonic() - heard_at
        return {
            "source": self.source,
            "age_s": age_s,
            "stale": age_s is None or age_s > self.stale_after_s or bool(self.problem),
            "problem": self.problem,
            "controls": self.controls,
            "pack": snapshot,
        }

    def submit(self, job: Callable[[], Any]) -> Future:
        """Run a job on the feed's thread. One that cannot start soon is dropped: a late command is a surprise."""
        future: Future = Future()
        self._jobs.put((time.monotonic() + _JOB_PATIENCE_S, job, future))
        return future

    def publish(self, snapshot: Snapshot, heard_at: float | None = None) -> None:
        self._latest, self.problem = (heard_at or time.monotonic(), snapshot), ""

    def do_jobs(self, wait_s: float = 0, linked: bool = True) -> None:
        while True:
            try:
                deadline, job, future = self._jobs.get(timeout=wait_s)
            except queue.Empty:
                return
            wait_s = 0
            if not future.set_running_or_notify_cancel():
                continue
            try:
                if not linked or time.monotonic() > deadline:
                    raise BadInput("not sent: there is no link to the pack")
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)

    def follow(self) -> None:
        """Connect, then publish and do jobs until `stopping`. Raises when the link is lost."""
        raise NotImplementedError

    def request(self, name: str) -> None:
        raise NotImplementedError

    def records(self, number: int | None) -> Any:
        """The list of black-box records, or one of them."""
        raise BadInput("the black box is read over the serial port")

    def health(self) -> Snapshot:
        """Every cell's figures, as `bmsctl health --json` gives them."""
        raise BadInput("the cells' health is read over the serial port")

    def control(self, event: Snapshot) -> None:
        raise BadInput("loads and faults can only be set on the simulator")

    def _keep_going(self) -> None:
        while not self.stopping.is_set():
            try:
                self.follow()
            except Exception as error:
                self.problem = str(error) or type(error).__name__
                self.do_jobs(_RETRY_S, linked=False)
