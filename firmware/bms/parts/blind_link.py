"""Supervision of a DC link whose voltage is not measured."""

from bms.safety.blind_link import BlindLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.safety.link import Link
    from bms.system import System


def follow_blind_link(system: "System", link: "Link", settings: dict) -> BlindLink:
    may_be_charged = system.readings.armed or bool(system.keeper.faults_saved)
    guess = BlindLink(settings, link, system.control.machine, may_be_charged)
    system.control.observers.append(guess.observe)
    return guess
