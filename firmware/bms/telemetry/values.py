"""Where each CAN signal comes from: a function for each message gives its counts, in the table's order."""

from bms import names
from bms.telemetry.messages import UNKNOWN as UNKNOWN_BY_CODE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System

UNKNOWN = UNKNOWN_BY_CODE["H"]


def _word(value: "float | None", per_unit: float) -> int:
    return UNKNOWN if value is None else min(max(int(value * per_unit + 0.5), 0), UNKNOWN - 1)


def status(system: "System") -> tuple:
    control = system.control
    fault = control.faults[0] if control.faults else None
    return (
        names.STATES.index(control.machine.state.name),
        names.FAULTS.index(fault.code) if fault else 0,
        fault.index if fault else 0,
        system.gate.driven(),
        system.parts["warnings"].mask(),
        system.steps & 0xFF,
    )


def pack(system: "System") -> tuple:
    readings = system.readings
    return (
        _word(None if system.cells.unheard else readings.pack_mv, 0.05),
        _word(readings.link_mv, 0.05),
        readings.current_ma if readings.current_known else UNKNOWN_BY_CODE["i"],
    )


def charge(system: "System") -> tuple:
    feed = system.parts["gauge"]
    gauge = feed.gauge
    if not feed.started:
        return UNKNOWN, UNKNOWN, UNKNOWN_BY_CODE["I"]
    return _word(gauge.soc_pct, 100), _word(gauge.soh_pct, 100), max(int(gauge.energy_wh * 10), 0)


def limits(system: "System") -> tuple:
    feed = system.parts["gauge"]
    if not feed.started:
        return 0, 0, UNKNOWN, UNKNOWN
    gauge, (discharge_a, charge_a) = feed.gauge, feed.allowed_a()
    return (
        _word(discharge_a, 10),
        _word(charge_a, 10),
        _word(gauge.time_to_empty_s, 0.1),
        _word(gauge.time_to_full_s, 0.1),
    )


def cell_range(system: "System") -> tuple:
    r = system.readings
    if system.cells.unheard or r.cell_min_mv is None:
        return UNKNOWN, 0, UNKNOWN, 0
    return r.cell_min_mv, r.cell_min_at, r.cell_max_mv, r.cell_max_at


def temperature_range(system: "System") -> tuple:
    r = system.readings
    if system.cells.unheard or r.coldest_mc is None or r.hottest_mc is None:
        return UNKNOWN_BY_CODE["h"], 0, UNKNOWN_BY_CODE["h"], 0
    return r.coldest_mc // 100, r.coldest_at, r.hottest_mc // 100, r.hottest_at


def faults(system: "System") -> tuple:
    found = system.control.faults
    return sum(1 << names.FAULTS.index(fault.code) - 1 for fault in found), found[0].value if found else 0


def health(system: "System") -> tuple:
    cells, feed = system.cells, system.parts["gauge"]
    return (
        _word(system.readings.lv_mv, 1),
        _word(feed.gauge.uncertainty_pct if feed.started else None, 100),
        int(cells.balancing),
        255 if cells.unheard else min(cells.age_ms // 20, 255),
    )


BY_MESSAGE = {
    "BmsStatus": status,
    "BmsPack": pack,
    "BmsCharge": charge,
    "BmsLimits": limits,
    "BmsCellRange": cell_range,
    "BmsTemperatureRange": temperature_range,
    "BmsFaults": faults,
    "BmsHealth": health,
}
