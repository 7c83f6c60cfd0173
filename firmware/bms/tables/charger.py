"""A CC-CV charger with one relay, which can also cycle the pack through a load."""

from bms.safety.machine import State, Transition
from bms.tables.bench import CHARGING, CLOSED, MAY_CHARGE, OPEN, STARTING, charge_is_done, initialised

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.safety.machine import Machine

STATES = (
    State("reset", "open", STARTING),
    State("ready", "open", OPEN),
    State("charging", "closed", CHARGING, "active_ma", armed=True),
    State("paused", "open", OPEN),
    State("charged", "open", OPEN),
    State("discharging", "closed", CLOSED, "active_ma", armed=True),
    State("error", "open", ("relays", "latched"), latched=True),
)


def board_has_a_load(r: "Readings", m: "Machine") -> bool:
    return r.can_cycle


def goal_is_cycling(r: "Readings", m: "Machine") -> bool:
    return m.goal == "cycle"


def discharge_is_done(r: "Readings", m: "Machine") -> bool:
    return r.discharge_done


# A start waits until the heater or the fan has brought the cells to a temperature that suits.
TRANSITIONS = (
    Transition("reset", "ready", when=(initialised,)),
    Transition("ready", "charged", "charge", (charge_is_done,), goal="charge"),
    Transition("ready", "charging", "charge", MAY_CHARGE, goal="charge", waits=True),
    Transition("ready", "charging", "run", MAY_CHARGE, goal="charge", waits=True),
    Transition("ready", "charging", "cycle", (board_has_a_load,) + MAY_CHARGE, goal="cycle", waits=True),
    Transition("ready", "ready", "stop"),  # it calls off a start that waits
    Transition("charging", "paused", "stop"),
    Transition("charging", "discharging", when=(goal_is_cycling, charge_is_done)),
    Transition("charging", "charged", when=(charge_is_done,)),
    Transition("discharging", "paused", "stop"),
    # Cells that are empty under the load and full without it cannot be cycled.
    Transition("discharging", "charged", when=(discharge_is_done, charge_is_done), goal="stop"),
    Transition("discharging", "charging", when=(discharge_is_done,) + MAY_CHARGE),
    Transition("paused", "charging", "charge", MAY_CHARGE, waits=True),
    Transition("paused", "charging", "run", MAY_CHARGE, waits=True),
    Transition("paused", "ready", "stop", goal="stop"),
    Transition("charged", "ready", "stop", goal="stop"),
    Transition("charged", "charging", "cycle", (board_has_a_load,) + MAY_CHARGE, goal="cycle", waits=True),
    Transition("error", "reset", "reset", goal="stop"),
)
