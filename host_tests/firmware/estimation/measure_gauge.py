"""Prints what the default estimator costs on the emulated RP2040, and how fast bmsctl replay runs.

Run it as: PYTHONPATH=host_tests .venv/bin/python host_tests/firmware/estimation/measure_gauge.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench_cells import BenchCell, write_trace
from packwarden.cell import load_cell
from packwarden.gauge_settings import gauge_settings
from pico_rig import Rig, compiled

MODULES = ("gauge", "base", "curve", "model", "circuit", "track")
# The collection before each step keeps one out of the timing, and leaves the flash cache cold.
ON_THE_BOARD = """
import gc, json, time
def used():
    gc.collect()
    return gc.mem_alloc()
def measure(steps=250):
    took_us, garbage, before = [0] * steps, 0, used()
    from bms.estimation.model import Estimator
    from bms.estimation.gauge import Gauge
    code = used() - before
    gauge = Gauge(json.load(open("settings")), {"soc_pct": 60}, Estimator)
    for step in range(steps):
        heap, start = used(), time.ticks_us()
        gauge.update(1.0 if step else 0, 0.5, 3.28, 3.3, 3.32, 25.0)
        took_us[step] = time.ticks_diff(time.ticks_us(), start)
        garbage += gc.mem_alloc() - heap
    data, first = used() - before - code, took_us.pop(0)
    return {"first_us": first, "mean_us": sum(took_us) // len(took_us), "worst_us": max(took_us),
            "code_b": code, "data_b": data, "garbage_b": garbage // steps}
"""
REPLAY = """
import sys
from packwarden.cli import main
main(["replay", sys.argv[1], "--cell", "a123_26650", "--out", sys.argv[2]])
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
"""


def on_the_emulator():
    files = compiled(*(f"bms.estimation.{module}" for module in MODULES))
    files["settings"] = json.dumps(gauge_settings(load_cell("a123_26650"), series=192)).encode()
    with Rig(ON_THE_BOARD, files) as rig:
        return rig.value("measure()")


def on_the_host(count, dt_s):
    cell, rows = BenchCell("lifepo4", capacity_ah=2.06, ohm=0.013), []
    while len(rows) < count:
        rows += cell.steady(0.5, 5, dt_s) + cell.steady(-0.5, 100, dt_s)
    with tempfile.TemporaryDirectory() as folder:
        trace = write_trace(Path(folder, "trace.csv"), rows[:count])
        start = time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, "-c", REPLAY, trace, f"{folder}/out.csv"], text=True
        )
        return {
            "rows_per_s": round(count / (time.perf_counter() - start)),
            "peak_kb": int(printed.split()[-1]),
        }


if __name__ == "__main__":
    print("RP2040:", on_the_emulator())
    for count, dt_s in ((50_000, 1), (500_000, 1), (50_000, 120)):
        print(f"replay of {count:,} rows, {dt_s} s apart:", on_the_host(count, dt_s))
