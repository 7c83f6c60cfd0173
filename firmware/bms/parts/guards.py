"""The checks that need a memory: overloads, stuck readings, flat cells and the backstop of a charge."""

from bms.safety.overload import Overload
from bms.safety.stuck_cells import StuckCells
from bms.system import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.safety.machine import State
    from bms.system import System

_LONGEST_WAIT_MS = 90


class Guards:
    def __init__(self, system: "System", settings: dict) -> None:
        self.system = system
        self.control = control = system.control
        self.waited_ms = 0
        self.stuck = [StuckCells(settings["stuck_cells"], system.cells, control.limits)]
        if probes := settings.get("stuck_probes"):
            self.stuck.append(load(probes["module"]).StuckProbes(probes, system.cells))
        self.checks: list = [Overload(settings["overloads"])] + self.stuck
        if backstop := settings.get("backstop"):
            self.checks.append(load(backstop["module"]).Backstop(backstop, control.machine))
        if recovery := settings.get("recovery"):
            self.recovery = load(recovery["module"]).Recovery(recovery, control.machine)
            self._note_cause(system.keeper.faults_saved)
            control.observers.append(self.recovery.observe)
            control.on_state.append(self.entered)
        system.outputs.append(self.check)
        control.on_reset.append(self.reset)

    def check(self, readings: "Readings") -> None:
        """These checks are in no hurry, so they come after the gate, and the next step acts on them.

        They also wait for the few steps around a garbage collection, which must be short.
        """
        self.waited_ms += self.system.dt_ms
        if not self.system.heap.no_chores or self.waited_ms > _LONGEST_WAIT_MS:
            for check in self.checks:
                check.observe(readings, self.waited_ms)
            self.waited_ms = 0

    def entered(self, state: "State") -> None:
        if state.latched:
            self._note_cause(self.control.faults)

    def reset(self) -> None:
        """A reading that was found stuck gets a new trial: it may have been mended while nothing moved it."""
        for check in self.stuck:
            check.restart(self.control.readings)

    def _note_cause(self, faults: list) -> None:
        codes = [fault.code for fault in faults]
        self.recovery.was_flat = "cell_undervoltage" in codes or self.control.readings.recovering


attach = Guards
