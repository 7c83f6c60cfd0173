"""A gauge with no switches. It goes on measuring in emergency, which is only an alarm here."""

from bms.safety.machine import State, Transition
from bms.tables.bench import initialised

STATES = (
    State("reset", "open", ("cells", "starting")),
    State("monitoring", "open", ("cells", "running", "mains"), "active_ma"),
    State("emergency", "open", (), latched=True),
)

TRANSITIONS = (
    Transition("reset", "monitoring", when=(initialised,)),
    Transition("emergency", "reset", "reset"),
)
