"""Allows a flat cell a gentle charge, after the emergency that it caused."""

from bms.safety.recovery import Recovery

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System


def watch_flat_cells(system: "System", settings: dict) -> Recovery:
    control = system.control
    recovery = Recovery(settings, control.machine)

    def note_cause(faults: list) -> None:
        codes = [fault.code for fault in faults]
        recovery.was_flat = "cell_undervoltage" in codes or control.readings.recovering

    note_cause(system.keeper.faults_saved)
    control.observers.append(recovery.observe)
    control.on_state.append(lambda state: state.latched and note_cause(control.faults))
    return recovery
