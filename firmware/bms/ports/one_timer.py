"""Runs any number of periodic jobs from one timer, for a chip whose queue of callbacks can overflow.

The clock says which jobs are due. So a callback that the queue has dropped costs nothing: the next one does its work.
"""

from time import ticks_add, ticks_diff, ticks_us

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_MOST_LATE_CALLS = 32  # after a longer pause, making up for it would only delay the control step further


class Job:
    def __init__(self, hz: float, callback: "Callable", catch_up: bool) -> None:
        self.period_us = round(1_000_000 / hz)
        self.callback: Any = callback
        self.most_calls = _MOST_LATE_CALLS if catch_up else 1
        self.due_us: Any = ticks_add(ticks_us(), self.period_us)

    def deinit(self) -> None:
        """End this job, as one would a `machine.Timer`."""
        self.most_calls = 0


class OneTimer:
    def __init__(self, on_every_beat: "Callable[[], None]") -> None:
        self.on_every_beat = on_every_beat
        self.jobs: list = []  # they run in this order, so the control step, which is added last, sees fresh samples
        self.timer: Any = None
        self.hz: float = 0
        self.early_us = 0

    def add(self, hz: float, callback: "Callable", catch_up: bool) -> Job:
        """With `catch_up`, a job that is late is called once for each period that has passed."""
        job = Job(hz, callback, catch_up)
        self.jobs.append(job)
        if hz > self.hz:
            self.hz = hz
            self.early_us = job.period_us // 2  # a job runs on the beat that is nearest to its time
            self.timer = machine.Timer(0)
            self.timer.init(mode=machine.Timer.PERIODIC, freq=hz, callback=self.beat)
        return job

    def stop(self) -> None:
        if self.timer:
            self.timer.deinit()
        self.jobs, self.timer, self.hz = [], None, 0

    def beat(self, _timer: object) -> None:
        self.on_every_beat()
        now_us = ticks_add(ticks_us(), self.early_us)
        for job in self.jobs:
            late_us = ticks_diff(now_us, job.due_us)
            if late_us >= 0:
                periods = late_us // job.period_us + 1
                job.due_us = ticks_add(job.due_us, periods * job.period_us)
                for _ in range(min(periods, job.most_calls)):
                    job.callback(job)
