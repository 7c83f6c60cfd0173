"""A pulse charger, which searches for its frequency and its duty as it goes."""

from bms.safety.machine import State, Transition
from bms.tables.bench import CHARGING, MAY_CHARGE, OPEN, STARTING, charge_is_done, initialised

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.safety.machine import Machine

_PULSING = ("frequency_search", "duty_search", "charge")

STATES = (
    State("reset", "open", STARTING),
    State("start", "open", OPEN),
    State("frequency_search", "closed", CHARGING, "active_ma", armed=True),
    State("duty_search", "closed", CHARGING, "active_ma", armed=True),
    State("charge", "closed", CHARGING, "active_ma", armed=True),
    State("complete", "open", OPEN),
    State("emergency", "open", ("relays", "latched"), latched=True),
)


def search_is_done(r: "Readings", m: "Machine") -> bool:
    return r.search_done


def frequency_is_due(r: "Readings", m: "Machine") -> bool:
    return r.frequency_due


def duty_is_due(r: "Readings", m: "Machine") -> bool:
    return r.duty_due


TRANSITIONS = (
    tuple(Transition(state, "start", "stop", goal="stop") for state in _PULSING)
    + tuple(Transition(state, "complete", when=(charge_is_done,)) for state in _PULSING)
    + (
        Transition("reset", "start", when=(initialised,)),
        Transition("start", "complete", "charge", (charge_is_done,)),
        Transition("start", "frequency_search", "charge", MAY_CHARGE, goal="charge"),
        Transition("start", "frequency_search", "run", MAY_CHARGE, goal="charge"),
        Transition("frequency_search", "duty_search", when=(search_is_done,)),
        Transition("duty_search", "charge", when=(search_is_done,)),
        Transition("charge", "frequency_search", when=(frequency_is_due,)),
        Transition("charge", "duty_search", when=(duty_is_due,)),
        Transition("complete", "start", "stop"),
        Transition("emergency", "reset", "reset"),
    )
)
