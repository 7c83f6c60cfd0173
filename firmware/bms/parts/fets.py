"""Joins the supervision of two FETs to the control step, and to what a monitor chip knows of them."""

from bms.safety.fets import Fets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.system import System


def watch_fets(system: "System", chip: "Any", settings: dict) -> Fets:
    control = system.control
    fets = Fets(settings, control.machine)

    def sense_load(readings: "Readings", dt_ms: int) -> None:
        readings.load_gone = chip.load_gone
        waiting = control.machine.state.name == "empty" and not readings.tries_left
        chip.look_for_load = waiting and not readings.diode_conducts

    def sense_holds(readings: "Readings", dt_ms: int) -> None:
        readings.discharge_held = chip.holds_discharge
        readings.charge_held = chip.holds_charge

    if hasattr(chip, "holds_charge"):
        control.observers.append(sense_holds)
    if hasattr(chip, "load_gone"):
        control.observers.append(sense_load)
    control.observers.append(fets.observe)
    control.on_state.append(fets.entered)
    return fets
