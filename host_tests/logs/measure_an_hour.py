"""Times `bmsctl log` on an hour at 5 kHz, and `bmsctl --help`: python host_tests/logs/measure_an_hour.py

The hour is ten seconds that the simulated box logged, repeated with the clock and the counters moved on.
"""

import os
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import numpy as np

from bms.logbook import blocks
from packwarden.board.loading import load_board
from packwarden.logs.blocks import BLOCK
from packwarden.sim.scenario import At, Scenario
from packwarden.sim.simulation import Simulation

LAP_BLOCKS, LAP_MS = 300, 9600  # of samples
MOST_S, MOST_MB, HELP_S = 10, 1000, 0.5


def write_hour(path):
    events = [At(t_s=1, vcu="ready"), At(t_s=7, vcu="run", load="levitation")]
    with Simulation(load_board("hyperloop-192s"), Scenario(duration_s=19, at=events)) as simulation:
        rows = np.frombuffer(simulation.run().world.chips["sd"].log(), BLOCK)
    first, end = np.flatnonzero((rows["kind"] == blocks.SAMPLES) & (rows["time_ms"] > 8000))[[0, LAP_BLOCKS]]
    with path.open("wb") as file:
        file.write(rows[:first].tobytes())
        for lap in range(3_600_000 // LAP_MS):
            part = rows[first:end].copy()
            part["time_ms"] += lap * LAP_MS
            part["first"][part["kind"] == blocks.SAMPLES] += lap * LAP_BLOCKS * blocks.PAIRS
            part["crc"] = [zlib.crc32(row.tobytes()[: blocks.CRC_AT]) for row in part]
            file.write(part.tobytes())


def measure(*words):
    """Seconds and peak megabytes of a fresh process."""
    began_s = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "packwarden", *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began_s, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 976.6)


def main():
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_hour(Path("hour.bin"))
        print(f"an hour takes {Path('hour.bin').stat().st_size / 1e6:.0f} MB")
        for flags in ((), ("--plot", "hour.png"), ("--csv", "hour.csv"), ("--mdf", "hour.mf4")):
            took_s, peak_mb = measure("log", "hour.bin", *flags)
            missed |= took_s > MOST_S or peak_mb > MOST_MB
            print(f"bmsctl log {' '.join(flags):16} {took_s:5.2f} s {peak_mb:5.0f} MB")
        os.chdir("..")
    took_s = max(measure("--help")[0] for _ in range(5))
    print(f"bmsctl --help, worst of 5   {took_s:5.2f} s")
    return int(missed or took_s > HELP_S)


if __name__ == "__main__":
    sys.exit(main())
