"""Supervision of the DC link and its resistor."""

from bms.safety.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System


def watch_link(system: "System", settings: dict) -> Link:
    control, keeper, readings = system.control, system.keeper, system.readings
    link = Link(settings, control.contactors)
    # How long the power was off is unknown, so the resistor is taken to be as hot as it was.
    link.rise_k = keeper.saved.get("resistor_rise_k", 0.0)
    keeper.providers["resistor_rise_k"] = lambda: link.rise_k
    readings.resistor_overheated = keeper.saved.get("resistor_overheated", False)
    keeper.providers["resistor_overheated"] = lambda: readings.resistor_overheated
    control.observers.append(link.observe)
    system.add_chore("resistor", 200, lambda dt_ms: link.cool(readings, dt_ms), vital=True)
    control.on_reset.append(lambda: link.reset(readings))
    return link
