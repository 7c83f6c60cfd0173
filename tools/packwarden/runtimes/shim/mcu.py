"""The processor's clock and interrupts. Code takes no time here; only waits, buses, prints and flash writes do."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NEVER = 1 << 61
_QUEUE = 8  # callbacks that can wait, on every port


class Reset(BaseException):
    """The power went or the watchdog fired. It unwinds whatever the firmware was doing."""


def facts_of(port: str) -> "dict[str, Any]":
    """The port's `Behaviour` as plain data. This runs only on the host, which hands it to the unix port."""
    from dataclasses import asdict

    from packwarden.ports import MCUS

    return asdict(MCUS[port].behaviour)


class Alarm:
    def __init__(self, owner: "Any") -> None:
        self.owner = owner
        self.callback: Any = None
        self.due_us = NEVER
        self.period_us = 0
        self.hard = False


class Mcu:
    def __init__(
        self,
        pcb: "Any",
        port: str,
        ticks_us: int = 0,
        watchdog_fired: bool = False,
        facts: "dict[str, Any] | None" = None,
    ) -> None:
        """`port` is a board file's `mcu`. `ticks_us` is where its clock stands now."""
        self.facts = facts or facts_of(port)
        self.pcb = pcb
        self.port = port
        self.now_us = pcb.now_us
        self.ticks_offset_us = ticks_us - pcb.now_us
        self.watchdog_fired = watchdog_fired  # before this boot
        self.watchdog_us = self.watchdog_due_us = NEVER
        self.starved = False  # this boot was ended by the watchdog
        self.restarted = False  # or by machine.reset()
        self.dead = False
        self.adc_calibrated = True
        self.pwm_pins: set[int] = set()
        self.pulse_counters: dict[int, Any] = {}
        self.hung = False  # no soft callback runs
        self.in_soft = False
        self.masked = False  # interrupts are off, or a hard one is running
        self.alarms: list[Alarm] = []
        self.pending: list[tuple[Any, Any]] = []
        self.pin_handlers: dict[int, tuple[Any, ...]] = {}
        self.edges: list[tuple[int, int | None]] = []
        self.after_soft: Callable[[], None] = lambda: None
        pcb.on_input = lambda pin, level: self.edges.append((pin, level))
        pcb.on_reset = self.kill

    def kill(self) -> None:
        self.dead = True

    def pins_survive(self) -> bool:
        """Whether the reset that has ended this boot leaves the outputs as they were."""
        return self.facts["keeps_pins"] and (self.starved or self.restarted)

    def new_alarm(self, owner: "Any") -> Alarm:
        self.alarms.append(Alarm(owner))
        return self.alarms[-1]

    def schedule(self, callback: "Any", argument: "Any") -> None:
        if len(self.pending) < _QUEUE:
            self.pending.append((callback, argument))

    def spend(self, duration_us: float) -> None:
        self.run_until(self.now_us + int(duration_us))

    def block(self, duration_us: int) -> None:
        """Pass time in a driver. Callbacks queue up, and none runs."""
        in_soft, self.in_soft = self.in_soft, True
        self.spend(duration_us)
        self.in_soft = in_soft

    def stall(self, duration_us: int) -> None:
        """Pass time with interrupts off, as a flash write does."""
        masked, self.masked = self.masked, True
        self.spend(duration_us)
        self.masked = masked

    def run_until(self, end_us: int) -> None:
        pcb, alarms = self.pcb, self.alarms
        while True:
            if self.dead:
                raise Reset
            if self.edges and not self.masked:
                self._serve_edges()
            if self.pending and not (self.in_soft or self.hung or self.masked):
                self._serve_soft()
                continue
            until_us, first = end_us, None
            if not self.masked:
                for alarm in alarms:
                    if alarm.due_us <= until_us:
                        until_us, first = alarm.due_us, alarm
            if pcb.next_event_us < until_us:
                until_us, first = pcb.next_event_us, None
            if self.watchdog_due_us <= until_us:
                self._starve()
            if until_us > self.now_us:
                self.now_us = until_us
            pcb.advance(self.now_us)
            if first:
                if not self.dead:
                    self._ring(first)
            elif self.now_us >= end_us and not (self.dead or (self.edges and not self.masked)):
                return

    def _starve(self) -> None:
        self.now_us = max(self.now_us, self.watchdog_due_us)
        self.pcb.advance(self.now_us)
        self.starved, self.dead = not self.dead, True
        raise Reset

    def _ring(self, alarm: Alarm) -> None:
        period_us = alarm.period_us
        alarm.due_us = alarm.due_us + period_us if period_us else NEVER
        if alarm.due_us <= self.now_us:  # beats were missed while interrupts were off
            alarm.due_us += ((self.now_us - alarm.due_us) // period_us + 1) * period_us
        if alarm.hard:
            self.masked = True
            alarm.callback(alarm.owner)
            self.masked = False
        else:
            self.schedule(alarm.callback, alarm.owner)

    def _serve_edges(self) -> None:
        while self.edges:
            number, level = self.edges.pop(0)
            if number in self.pin_handlers:
                pin, handler, on_falling, on_rising, hard = self.pin_handlers[number]
                if number in self.pulse_counters and not pin.resolve(level):
                    self.pulse_counters[number].count += 1
                if not (on_rising if pin.resolve(level) else on_falling):
                    continue
                if hard:
                    self.masked = True
                    handler(pin)
                    self.masked = False
                else:
                    self.schedule(handler, pin)

    def _serve_soft(self) -> None:
        callback, argument = self.pending.pop(0)
        self.in_soft = True
        try:
            callback(argument)
        finally:
            self.in_soft = False
        self.after_soft()
