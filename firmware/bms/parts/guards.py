"""The checks that need a memory: overloads, stuck readings, flat cells and the backstop of a charge."""

from bms.safety.overload import Overload
from bms.safety.stuck_cells import StuckCells
from bms.system import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.safety.machine import State
    from bms.system import System


class Guards:
    def __init__(self, system: "System", settings: dict) -> None:
        self.control = control = system.control
        self.stuck = [StuckCells(settings["stuck_cells"], system.cells, control.limits)]
        if probes := settings.get("stuck_probes"):
            self.stuck.append(load(probes["module"]).StuckProbes(probes, system.cells))
        checks: list = [Overload(settings["overloads"])] + self.stuck
        if backstop := settings.get("backstop"):
            checks.append(load(backstop["module"]).Backstop(backstop, control.machine))
        if recovery := settings.get("recovery"):
            self.recovery = load(recovery["module"]).Recovery(recovery, control.machine)
            self._note_cause(system.keeper.faults_saved)
            checks.append(self.recovery)
            control.on_state.append(self.entered)
        control.observers.extend(check.observe for check in checks)
        control.on_reset.append(self.reset)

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
