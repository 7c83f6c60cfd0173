"""`make obeying`: what caution costs. Laps from full to empty, against a limiter that knows the plant's true state."""

import copy
import sys
from multiprocessing import Pool

import numpy as np

from obeying_runs import board_of, starting
from pack_rig import at
from packwarden.sim.scenario import OddCell, Scenario, Start
from packwarden.sim.simulation import Simulation

# Seconds, and the current that the driver wants, in shares of the continuous limit. Negative is regeneration.
LAP = ((4, 1.3), (3, 0.3), (2, -0.4), (5, 0.2), (3, 1.0), (2, 0), (1.5, -0.4), (6, 0.15))
_LEAST_SHARE = 0.05  # the race is over once a limiter offers less of the continuous limit
_STEP_S, _LONGEST_S = 0.1, 3000
CASES = {
    "healthy": ("24s4p on CAN", 25, {}),
    "healthy, at 5 °C": ("24s4p on CAN", 5, {}),
    "a cell with 2.5 times the resistance": ("24s4p on CAN", 25, {"resistance_pct": 250}),
    "the same cell without a sensor": ("24s4p on CAN", 25, {"resistance_pct": 250, "index": 5}),
    "a cell with 70 % of the capacity": ("24s4p on CAN", 25, {"capacity_pct": 70}),
    "LiFePO4": ("LiFePO4", 25, {}),
    "85C pouch cells": ("85C pouch cells", 25, {}),
}


def demand_a(on, time_s):
    time_s %= sum(seconds for seconds, _ in LAP)
    for seconds, share in LAP:
        if (time_s := time_s - seconds) < 0:
            return share * on.limits.discharge_a


def _is_safe(on, battery, amps):
    """For the next second, up to the very trip levels."""
    limits, later = on.limits, copy.copy(battery)
    for name in ("soc_pct", "lag_v", "temperature_c", "drain_as"):
        setattr(later, name, getattr(battery, name).copy())
    later.advance(1.0, amps, amps**2)
    volts = np.concatenate((battery.terminal_v(amps), later.terminal_v(amps)))
    if amps > 0:
        return volts.min() >= limits.cell_min_v and later.hottest_c <= limits.max_temperature_c
    fits = (
        limits.charge_min_temperature_c <= battery.coldest_c
        and later.hottest_c <= limits.charge_max_temperature_c
    )
    return fits and volts.max() <= limits.cell_max_v


def _most_a(on, battery, wanted_a):
    low, high = 0, wanted_a
    if _is_safe(on, battery, high):
        return high
    for _ in range(9):
        middle = (low + high) / 2
        low, high = (middle, high) if _is_safe(on, battery, middle) else (low, middle)
    return low


def _oracle(on, battery):
    """The charge in As, the energy in J and the time. It uses every overload up to the rules' own limits."""
    limits, time_s, energy_j, over_s, heat_s = on.limits, 0, 0, 0, 0
    most_heat_s = ((limits.discharge_peak_a / limits.discharge_a) ** 2 - 1) * limits.continuous_s
    while _is_safe(on, battery, _LEAST_SHARE * limits.discharge_a) and time_s < _LONGEST_S:
        spent = over_s >= limits.continuous_s - _STEP_S or heat_s >= 0.99 * most_heat_s
        most_a = limits.discharge_a if spent else limits.discharge_peak_a
        amps = _most_a(on, battery, min(max(demand_a(on, time_s), -limits.charge_a), most_a))
        over_s = max(over_s + (_STEP_S if amps > limits.discharge_a else -_STEP_S), 0)
        heat_s = max(heat_s + ((max(amps, 0) / limits.discharge_a) ** 2 - 1) * _STEP_S, 0)
        energy_j += amps * battery.terminal_v(amps).sum() * _STEP_S
        battery.advance(_STEP_S, amps * _STEP_S, amps**2 * _STEP_S)
        time_s += _STEP_S
    return battery.delivered_as, energy_j, time_s


def _firmware(on, simulation, ready_s, most_s):
    battery, energy_j = simulation.world.battery, [0]

    def count(flow):
        energy_j[0] += flow.mean_a * battery.terminal_v(flow.mean_a).sum() * flow.dt_s

    simulation.run_until(ready_s)
    simulation.world.circuit.on_advance.append(count)
    time_s = 0
    while time_s < 1 or (
        simulation.load.limits_a[0] >= _LEAST_SHARE * on.limits.discharge_a and time_s < most_s
    ):
        if not time_s or demand_a(on, time_s + 0.01) != demand_a(on, time_s - 0.01):
            simulation.add(at(ready_s + time_s, demand_a=demand_a(on, time_s + 0.01)))
        time_s += 0.5
        simulation.run_until(ready_s + time_s)
    assert simulation.history.faults == [], simulation.history.faults
    assert simulation.world.harm.rows == [], simulation.world.harm.rows
    return battery.delivered_as, energy_j[0], time_s


def shares(case, soc_pct=98):
    """Our charge and our mean power, as shares of the oracle's."""
    name, temperature_c, weak = CASES[case]
    on = board_of(name)
    events, ready_s = starting(on, slow=True)
    start = Start(soc_pct=soc_pct, temperature_c=temperature_c, cells=[OddCell(**{"index": 6} | weak)])
    plan = Scenario(duration_s=2 * _LONGEST_S, at=events, start=start, rates="slow")
    with Simulation(on, plan) as simulation:
        best_as, best_j, best_s = _oracle(on, copy.deepcopy(simulation.world.battery))
        our_as, our_j, our_s = _firmware(on, simulation, ready_s, 1.5 * best_s)
    return our_as / best_as, our_j / our_s / (best_j / best_s)


def main():
    enough = True
    with Pool() as pool:
        for case, (charge, power) in zip(CASES, pool.imap(shares, CASES), strict=True):
            print(
                f"{case}: {100 * charge:.1f} % of the charge, {100 * power:.1f} % of the mean power",
                flush=True,
            )
            enough = enough and charge >= 0.95 and power >= 0.9
    return 0 if enough else 1


if __name__ == "__main__":
    sys.exit(main())
