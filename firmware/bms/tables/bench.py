"""What the tables of the boards with one relay or none have in common."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.safety.machine import Machine

STARTING = ("cells", "relays", "starting", "open")
OPEN = ("cells", "relays", "running", "open")
CLOSED = ("cells", "relays", "running", "connected", "mains")
CHARGING = CLOSED + ("charge",)


def initialised(r: "Readings", m: "Machine") -> bool:
    return r.ready and r.healthy


def safe_to_start(r: "Readings", m: "Machine") -> bool:
    return r.healthy and not r.shutdown_open and not r.plug_missing


def temperature_suits_a_charge(r: "Readings", m: "Machine") -> bool:
    """Well inside the limits, so that a charge does not begin only to trip."""
    if r.coldest_mc is None or r.hottest_mc is None:
        return "hottest_mc" not in m.limits
    return m.limits["start_coldest_mc"] <= r.coldest_mc and r.hottest_mc <= m.limits["start_hottest_mc"]


def charge_is_done(r: "Readings", m: "Machine") -> bool:
    return r.charge_done


MAY_CHARGE = (temperature_suits_a_charge, safe_to_start)
