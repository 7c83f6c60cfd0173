"""`make soak`: an hour in a run at full rates, with noise, spikes and 0.1 % corrupt frames."""

import json
import sys

from tqdm import tqdm

from pack_rig import at, board, simulate
from packwarden.health.figures import FINDINGS


def healthy_run(duration_s, progress=lambda now_s: None):
    """The faults and warnings of a cell's health, and how many scans had a bad frame.

    Charge goes out and comes back, so that the pack lasts.
    """
    events = [at(0.5, vcu="ready", fault="chain_corrupt", share=0.001), at(6, vcu="run")]
    for start_s in range(7, duration_s - 20, 40):
        events += [
            at(start_s, load="propulsion"),
            at(start_s + 2, load="standstill"),
            at(start_s + 20, load_a=-7.3),
        ]
    with simulate(duration_s, *events, on=board(), rates="full", soc_pct=65).run(progress) as simulation:
        assert simulation.history.faults or simulation.history.state == "active"
        alarms = simulation.history.faults + [
            row for row in simulation.history.warnings if row["code"] in FINDINGS
        ]
        return alarms, json.loads(simulation.ask('report("timing")'))["bad_scans"]


if __name__ == "__main__":
    with tqdm(total=3600, unit="s", disable=None) as bar:
        faults, bad_scans = healthy_run(3600, lambda now_s: bar.update(int(now_s) - bar.n))
    print(f"an hour: {bad_scans} scans with a corrupt frame; false alarms: {faults}")
    sys.exit(bool(faults))
