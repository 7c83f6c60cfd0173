"""Holds the firmware's core and its parts, and keeps time: the control step first, then the chores."""

from time import ticks_diff, ticks_ms, ticks_us

import micropython

from bms import stored
from bms.gate.causes import HEARTBEAT
from bms.heap import Heap
from bms.storage.keeper import Keeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from bms.cells import Cells
    from bms.control import Control
    from bms.hardware import Hardware
    from bms.safety.machine import State

_FLASH_WATCHDOG_MS = 8000


def load(name: str) -> "Any":
    """Import a module of ours that only the REPL needs. Saving waits meanwhile."""
    return stored.use(__import__, "bms." + name, None, None, ("*",))


class Chore:
    """Work that may wait. `run` is given the time since it last ran. Only a `vital` one trips the pack if it fails."""

    def __init__(self, name: str, every_ms: int, run: "Callable[[int], object]", vital: bool = False) -> None:
        self.vital = vital
        self.name = name
        self.every_ms = every_ms
        self.run = run
        self.ran_ms = 0  # on `System.chore_ms`
        self.due_ms = every_ms
        self.failures = 0
        self.last_error = ""
        self.longest_us = 0


class System:
    def __init__(self, config: dict, hardware: "Hardware", control: "Control", cells: "Cells") -> None:
        self.config = config
        self.hardware = hardware
        self.control = control
        self.cells = cells
        self.gate, self.journal, self.readings = control.gate, control.journal, control.readings
        self.keeper = Keeper(self.control, self.write_flash, config["saving"])
        self.parts: dict = {}
        self.outputs: list = []  # write(readings), after every step
        self.on_stop: list = []
        self.before_collection: list = []  # a last look at what cannot wait until after it
        self.chores: list = []  # by falling priority
        self.uptime_s = self.uptime_ms = self.dt_ms = self.chore_ms = 0
        self.steps = self.step_us = self.longest_step_us = self.longest_gap_ms = 0
        self.crash = ""
        self.running = self.writing = False
        self.saving = self.add_chore("saving", 0, self.keeper.run)
        self.control.on_state.append(self._pace_saving)

    def add_chore(
        self, name: str, every_ms: int, run: "Callable[[int], object]", vital: bool = False
    ) -> Chore:
        self.chores.append(Chore(name, every_ms, run, vital))
        return self.chores[-1]

    def start(self) -> None:
        """Call it once the parts are attached."""
        self.hardware.port.share_console()
        self.heap = Heap()
        self.control.begin(self.keeper.latched(self.hardware.watchdog_has_fired()))
        self.watchdog = self.hardware.watchdog(self.config["watchdog_ms"])
        self.last_ms = ticks_ms()
        self.running = True
        self.hardware.timer(1000 / self.config["step_ms"], self.tick)

    def stop(self) -> None:
        """Drop every coil and end protection until the next boot."""
        self.running = False
        self.gate.close()
        self.hardware.stop_timers()
        for stop in self.on_stop:
            stop()

    def tick(self, _timer: object) -> None:
        if self._work():
            self.heap.tend(self.dt_ms)

    @micropython.native
    def _work(self) -> bool:
        now_ms, began_us = ticks_ms(), ticks_us()
        dt_ms = ticks_diff(now_ms, self.last_ms)
        # Ticks that queued up behind a stall would give the sensors no time to answer.
        if dt_ms < self.config["step_ms"] >> 1 or not self.running:
            return False
        self.last_ms = now_ms
        self.dt_ms = dt_ms
        try:
            self.control.step(dt_ms)
            for write in self.outputs:
                write(self.readings)
            self.watchdog.feed()
            self._count(dt_ms, ticks_diff(ticks_us(), began_us))
            if not self.heap.no_chores:
                self._do_chores(began_us)
            elif self.heap.due:
                for look in self.before_collection:
                    look()
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            # Half a step cannot be trusted. If every step ends here, the watchdog restarts the board.
            self.gate.trip(HEARTBEAT)
            self.crash = repr(error)
        return True

    def write_flash(self, write: "Callable[[], None]") -> None:
        """Flash writes stop the interpreter. The pause is planned, so no reading ages during it."""
        self.hardware.watchdog(_FLASH_WATCHDOG_MS)
        self.writing = True
        self.gate.excuse(self.keeper.while_connected)
        try:
            write()
        finally:
            self.hardware.watchdog(self.config["watchdog_ms"])
            self.last_ms = ticks_ms()
            self.gate.excuse(False)
            self.writing = False

    def _pace_saving(self, state: "State") -> None:
        """While nothing may be written, there is no need to ask in every step."""
        self.saving.every_ms = 500 if state.armed and not self.keeper.while_connected else 0
        self.saving.due_ms = self.chore_ms

    def _count(self, dt_ms: int, step_us: int) -> None:
        self.steps = (self.steps + 1) & 0x3FFF_FFFF
        self.step_us = step_us
        if step_us > self.longest_step_us:
            self.longest_step_us = step_us
        if dt_ms > self.longest_gap_ms:
            self.longest_gap_ms = dt_ms
        self.uptime_ms += dt_ms
        self.chore_ms += dt_ms
        while self.uptime_ms >= 1000:
            self.uptime_ms -= 1000
            self.uptime_s += 1
            # The chores' clock starts again, so that it stays a small integer.
            self.chore_ms -= 1000
            for chore in self.chores:
                chore.ran_ms -= 1000
                chore.due_ms -= 1000

    def _do_chores(self, began_us: "Any") -> None:
        budget_us, used_us = 700 * self.config["step_ms"], self.step_us
        now_ms = self.chore_ms
        for chore in self.chores:
            if now_ms < chore.due_ms:
                continue
            # Out of time: it waits, but not for ever.
            if used_us > budget_us and now_ms < chore.due_ms + 200:
                continue
            try:
                chore.run(now_ms - chore.ran_ms)
            except Exception as error:
                chore.failures += 1
                chore.last_error = repr(error)
                if chore.vital:
                    raise
            chore.ran_ms = now_ms
            chore.due_ms = now_ms + chore.every_ms
            took_us = ticks_diff(ticks_us(), began_us) - used_us
            used_us += took_us
            if took_us > chore.longest_us:
                chore.longest_us = took_us
