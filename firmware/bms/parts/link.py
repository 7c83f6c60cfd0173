"""Supervision of the DC link and its resistor."""

from bms.safety.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System


def attach(system: "System", settings: dict) -> Link:
    link = Link(settings, system.control.contactors)
    # How long the power was off is unknown, so the resistor is taken to be as hot as it was.
    link.rise_k = system.keeper.saved.get("resistor_rise_k", 0.0)
    system.keeper.providers["resistor_rise_k"] = lambda: link.rise_k
    system.control.observers.append(link.observe)
    return link
