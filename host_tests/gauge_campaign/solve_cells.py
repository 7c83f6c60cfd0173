"""Solves cells in PyBaMM, and writes their traces into the folder given. A trace that is there is not solved again.

These are electrochemical models with published parameters, so they share nothing with the gauge's cell model.
"""

import csv
import math
import os
import random
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

# PyBaMM's parameter set, and the hysteresis that we add to its positive electrode.
CELLS = {
    "nmc811": ("OKane2022", 0.0),
    "nmc532": ("Mohtat2020", 0.0),
    "nickel-cobalt": ("Ecker2015", 0.0),
    "lifepo4": ("Prada2013", 0.0),
    "lifepo4-hysteresis": ("Prada2013", 0.012),
}
RATES_C = (0.05, 0.5, 1, 2)
OUTPUTS = ["Voltage [V]", "Volume-averaged cell temperature [C]"]
COOLING_W_PER_K_AH = 0.033  # a small cylindrical cell in a fan-blown chamber

Load = Iterable[tuple[int, float]]  # seconds, and the current in C


def drive(seed: int, scale: float) -> Iterator[tuple[int, float]]:
    """Pull away, cruise, brake and wait, in stretches of town and of open road."""
    chance = random.Random(seed)
    while True:
        pace = scale * chance.choice([0.5, 1, 1.5])
        for _ in range(chance.randint(2, 6)):
            yield chance.randint(4, 15), pace * chance.uniform(1, 2.2)
            yield chance.randint(10, 70), pace * chance.uniform(0.3, 1.1)
            yield chance.randint(3, 10), -pace * chance.uniform(0.2, 0.8)
            yield chance.randint(2, 40), 0.0


def winter(seed: int, days: int = 14) -> Iterator[tuple[int, float]]:
    """A house with a weak sun. From 60 %, the battery stays between 15 and 92 %, so it never shows its ends."""
    chance, soc = random.Random(seed), 0.6
    for _ in range(days):
        sun_c = chance.uniform(0.03, 0.14)
        for hour in np.arange(0, 24, 0.5):
            rate_c = (0.04 if 17 <= hour < 22 else 0.014) * chance.uniform(0.6, 1.4)
            rate_c -= sun_c * max(0.0, math.sin(math.pi * (hour - 8) / 8)) * (8 < hour < 16)
            if not 0.15 < soc - rate_c / 2 < 0.92:
                rate_c = 0.0002  # the inverter stands by
            soc -= rate_c / 2
            yield 1800, rate_c


def simulation(name: str, ambient_c: float, soc: float) -> pybamm.Simulation:
    source, hysteresis_v = CELLS[name]
    values, options = pybamm.ParameterValues(source), {"thermal": "lumped", "heat of mixing": "false"}
    # Prada2013 describes no heat, so it borrows another cylindrical cell's materials.
    values.update(
        {key: value for key, value in pybamm.ParameterValues("Chen2020").items() if key not in values}
    )
    values.set_initial_state(soc)
    if hysteresis_v:
        options["open-circuit potential"] = ("single", "one-state hysteresis")
        middle = values["Positive electrode OCP [V]"]
        values.update(
            {
                "Positive electrode lithiation OCP [V]": lambda x: middle(x) - hysteresis_v,
                "Positive electrode delithiation OCP [V]": lambda x: middle(x) + hysteresis_v,
                "Positive particle lithiation hysteresis decay rate": 40,
                "Positive particle delithiation hysteresis decay rate": 40,
                "Initial hysteresis state in positive electrode": 0,
            }
        )
    capacity_ah = values["Nominal cell capacity [A.h]"]
    values.update(
        {
            "Current function [A]": "[input]",
            "Ambient temperature [K]": 273.15 + ambient_c,
            "Initial temperature [K]": 273.15 + ambient_c,
            "Upper voltage cut-off [V]": values["Upper voltage cut-off [V]"] + 0.3,
            "Cell volume [m3]": 8e-6 * capacity_ah,  # which sets the heat capacity
            "Cell cooling surface area [m2]": 1.0,
            "Total heat transfer coefficient [W.m-2.K-1]": COOLING_W_PER_K_AH * capacity_ah,
        }
    )
    mesh = {"x_n": 8, "x_s": 4, "x_p": 8}
    model = pybamm.lithium_ion.DFN(options)
    solver = pybamm.IDAKLUSolver(rtol=1e-4, atol=1e-6, output_variables=OUTPUTS)
    return pybamm.Simulation(
        model, parameter_values=values, var_pts=model.default_var_pts | mesh, solver=solver
    )


def solve(
    name: str, load: Load, one_c_a: float, every_s: int, ambient_c: float = 25, soc: float = 1
) -> list[list]:
    """Rows of time, current, voltage and temperature, until the load ends or the cell reaches its cut-off."""
    cell, rows = simulation(name, ambient_c, soc), []
    for seconds, rate_c in chain([(every_s, 0.0)], load):
        current_a, times = rate_c * one_c_a, np.arange(0, seconds + 1, every_s)
        step = cell.step(seconds, t_interp=times, inputs={"Current function [A]": current_a}, save=False)
        voltages, temperatures = (step[key].entries for key in OUTPUTS)
        rows += [
            [t, current_a, v, c] for t, v, c in zip(step.t[1:], voltages[1:], temperatures[1:], strict=True)
        ]
        if step.termination != "final time":
            break
    return rows


def write(path: Path, rows: list[list], capacity_ah: float, soc: float = 1) -> None:
    time_s, current_a = np.array(rows).T[:2]
    soc_pct = 100 * (soc - np.cumsum(np.diff(time_s, prepend=time_s[0]) * current_a) / 3600 / capacity_ah)
    with path.open("w", newline="") as file:
        out = csv.writer(file)
        out.writerow(["time_s", "current_a", "voltage_v", "temperature_c", "soc_ref"])
        out.writerows(np.column_stack([rows, soc_pct]).round(6))
    print("solved", path, flush=True)


def solve_cell(name: str, folder: Path) -> None:
    if (folder / "winter.csv").exists():  # the last to be written
        return
    folder.mkdir(parents=True, exist_ok=True)
    nominal_ah = pybamm.ParameterValues(CELLS[name][0])["Nominal cell capacity [A.h]"]
    slow = solve(name, [(108_000, RATES_C[0])], nominal_ah, 60)
    capacity_ah = (slow[-1][0] - slow[0][0]) * slow[-1][1] / 3600
    # Each trace's load, seconds between rows, ambient temperature and first SOC.
    traces = {f"cc_{rate_c:g}c": ([(round(5400 / rate_c), rate_c)], 5, 25, 1) for rate_c in RATES_C[1:]}
    traces |= {
        "dyn_gentle_25c": (drive(1, 0.5), 1, 25, 1),
        "dyn_hard_25c": (drive(2, 1.2), 1, 25, 1),
        "dyn_10c": (drive(3, 0.7), 1, 10, 1),
        "winter": (winter(4), 60, 10, 0.6),
    }
    write(folder / f"cc_{RATES_C[0]:g}c.csv", slow, capacity_ah)
    for trace, (load, every_s, ambient_c, soc) in traces.items():
        if not (path := folder / f"{trace}.csv").exists():
            write(path, solve(name, load, capacity_ah, every_s, ambient_c, soc), capacity_ah, soc)


if __name__ == "__main__":
    for name in sys.argv[2:] or CELLS:
        solve_cell(name, Path(sys.argv[1], name))
