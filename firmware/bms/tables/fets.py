"""A pack behind a charge FET and a discharge FET. It runs from boot; full and empty each block one direction."""

from bms.safety import faults
from bms.safety.faults import Fault
from bms.safety.machine import State, Transition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.safety.machine import Machine

_RUNNING = ("cells", "running", "connected", "mains")

STATES = (
    State("reset", "open", ("cells", "starting", "open")),
    State("active", "both", _RUNNING, "active_ma"),
    State("full", "discharge_only", _RUNNING + ("full",), "active_ma"),
    State("empty", "charge_only", _RUNNING + ("empty",), "active_ma"),
    State("idle", "open", ("cells", "running", "open")),
    State("emergency", "open", (), latched=True),
)

# fmt: off
# A cell's voltage latches only where another cell is beyond the other limit: no direction is safe then.
EMERGENCIES = tuple(
    fault for fault in faults.EMERGENCIES if fault.row[0] not in ("cell_overvoltage", "cell_undervoltage")
) + (
    Fault("cell_undervoltage", "full", "cell_min_mv", below="cell_min_mv", for_ms=40, index="cell_min_at"),
    Fault("cell_overvoltage", "empty", "cell_max_mv", above="cell_max_mv", for_ms=40, index="cell_max_at"),
    Fault("relay_welded", "full", "current_ma", below="flows_back_ma", for_ms=300, detail="charge FET"),
    Fault("relay_welded", "empty", "current_ma", above="flows_ma", for_ms=300, detail="discharge FET"),
)
# fmt: on


def all_is_well(r: "Readings", m: "Machine") -> bool:
    return r.ready and r.healthy


def a_cell_is_full(r: "Readings", m: "Machine") -> bool:
    return r.cell_max_mv is not None and r.cell_max_mv > m.limits["cell_max_mv"]


def a_cell_is_empty(r: "Readings", m: "Machine") -> bool:
    return r.cell_min_mv is not None and r.cell_min_mv < m.limits["cell_min_mv"]


def every_cell_has_room(r: "Readings", m: "Machine") -> bool:
    return r.cell_max_mv is not None and r.cell_max_mv < m.limits["resume_charge_mv"]


def every_cell_has_charge(r: "Readings", m: "Machine") -> bool:
    return r.cell_min_mv is not None and r.cell_min_mv > m.limits["resume_discharge_mv"]


def block_has_lasted(r: "Readings", m: "Machine") -> bool:
    return m.age_ms >= m.limits["resume_ms"] and r.healthy


TRANSITIONS = (
    Transition("reset", "full", when=(all_is_well, a_cell_is_full)),
    Transition("reset", "empty", when=(all_is_well, a_cell_is_empty)),
    Transition("reset", "active", when=(all_is_well,)),
    Transition("active", "idle", "stop"),
    Transition("active", "full", when=(a_cell_is_full,)),
    Transition("active", "empty", when=(a_cell_is_empty,)),
    Transition("full", "idle", "stop"),
    Transition("full", "active", when=(every_cell_has_room, block_has_lasted)),
    Transition("empty", "idle", "stop"),
    Transition("empty", "active", when=(every_cell_has_charge, block_has_lasted)),
    Transition("idle", "reset", "run"),
    Transition("emergency", "reset", "reset"),
)
