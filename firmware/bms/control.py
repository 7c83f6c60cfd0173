"""The control step: read, diagnose, decide, gate. Nothing else commands the gate."""

import micropython

from bms import journal, names
from bms.gate.causes import CAUSES, ISOLATION, LINK_VOLTAGE, OVERCURRENT
from bms.readings import Readings
from bms.requests import Requests
from bms.safety.contactors import Contactors
from bms.safety.diagnosis import Diagnosis
from bms.safety.event import Event
from bms.safety.machine import Machine
from bms.safety.window import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from bms.gate.base import Gate


class Control:
    def __init__(self, config: dict, table: "Any", gate: "Gate", log: journal.Journal, rules: tuple) -> None:
        self.limits = limits = config["limits"]
        self.gate = gate
        self.journal = log
        self.readings = Readings()
        self.requests = Requests()
        self.machine = Machine(table.STATES, table.TRANSITIONS, limits)
        self.contactors = Contactors(config["gate"], limits)
        self.window = Window(limits, self.machine.state)
        self.diagnosis = Diagnosis(rules, limits)
        self.imd_startup_ms = limits.get("imd_startup_ms", 0)
        self.faults: list = []  # of the present emergency, first cause first

        # Parts add themselves here.
        self.sources: list = []  # read(readings, dt_ms) -> whether it has delivered
        self.observers: list = []  # observe(readings, dt_ms), once every source has been read
        self.sampled_trip: Callable[[], Event | None] = lambda: None
        self.on_window: list = []  # called when the limits in force change
        self.on_reset: list = []  # called when an emergency is cleared
        self.on_state: list = []  # called with each new state

    def begin(self, latched: list) -> None:
        """Take up the first state: emergency, if faults were latched before this boot."""
        if latched:
            self.faults = latched
            self.readings.link_held = any(fault.code == "relay_welded" for fault in latched)
            self.machine.enter_emergency()
        self.window.follow(self.machine.state, 0)
        self._apply_window()
        self.journal.add(journal.STATE, names.STATES.index(self.machine.state.name))

    @micropython.native
    def step(self, dt_ms: int) -> None:
        before = self.machine.state
        readings = self._read(dt_ms)
        faulted = self._diagnose(readings, dt_ms)
        state = self.machine.step(readings, faulted, self.requests.take(), dt_ms)
        if before.latched and state is not before:
            self._unlatch()
        mode = state.bypass if state.bypass and readings.diode_conducts else state.mode
        self.gate.command(self.contactors.permit(mode, readings))
        self.gate.heartbeat()
        self._report(state is not before, dt_ms)

    def record(self, fault: Event) -> bool:
        """Add a fault to the emergency, unless its kind is there already. True if it is new."""
        for known in self.faults:
            if known.code == fault.code:
                return False
        self.faults.append(fault)
        self.journal.add(journal.FAULT, names.FAULTS.index(fault.code), fault.index, fault.value)
        return True

    def _read(self, dt_ms: int) -> Readings:
        readings, machine = self.readings, self.machine
        ready = True
        for read in self.sources:
            ready = read(readings, dt_ms) and ready
        if self.imd_startup_ms > 0:
            # An IMD's line is low until its first measurement. Start-up waits for it, with everything open.
            self.imd_startup_ms -= dt_ms
            if self.gate.cause == ISOLATION and machine.state is machine.first:
                self._unlatch()
                ready = ready and not self.gate.cause
            else:
                self.imd_startup_ms = 0
        readings.ready = ready
        readings.state_age_ms = machine.age_ms
        readings.in_emergency = machine.state.latched
        readings.charge_flows = readings.current_ma < self.limits["flows_back_ma"]
        readings.charge_trickles = readings.current_ma < self.limits["trickle_back_ma"]
        readings.discharge_trickles = readings.current_ma > self.limits["trickle_ma"]
        # A charge, or a stop by the operator, is not the VCU's doing: its state does not matter then.
        allowed = machine.state.vcu if machine.goal == "run" or not machine.state.armed else ()
        readings.vcu_misfit = bool(allowed) and readings.vcu is not None and readings.vcu not in allowed
        self.contactors.observe(readings, self.gate.driven(), dt_ms)
        for observe in self.observers:
            observe(readings, dt_ms)
        return readings

    def _diagnose(self, readings: Readings, dt_ms: int) -> bool:
        found = self.diagnosis.check(readings, dt_ms)
        alarm, readings.alarm = readings.alarm, None
        asked, self.requests.emergency = self.requests.emergency, ""
        cause = 0 if self.imd_startup_ms > 0 else self.gate.cause
        readings.healthy = self.diagnosis.clear
        if self.machine.state.latched:
            # Only news counts here, or a lasting fault would swallow every reset request.
            return bool(found and self.record(found[0])) or bool(asked)
        if cause:
            # The fast path knows more about its own trips than the gate does.
            sampled = self.sampled_trip() if cause in (OVERCURRENT, LINK_VOLTAGE) else None
            alarm = sampled or Event(CAUSES[cause])
        first = alarm or (found[0] if found else Event(asked) if asked else None)
        if first:
            self.record(first)
        return first is not None

    def _unlatch(self) -> None:
        self.faults = []
        self.readings.link_held = False
        self.gate.reset()
        for listener in self.on_reset:
            listener()

    def _report(self, entered: bool, dt_ms: int) -> None:
        state = self.machine.state
        if entered:
            self.journal.add(journal.STATE, names.STATES.index(state.name))
        if self.machine.refused:
            self.journal.add(journal.REFUSED, names.REQUESTS.index(self.machine.refused))
        if self.window.follow(state, dt_ms):
            self._apply_window()
        if entered:
            for listener in self.on_state:
                listener(state)

    def _apply_window(self) -> None:
        self.diagnosis.watch(self.machine.state.watches)
        for listener in self.on_window:
            listener()
