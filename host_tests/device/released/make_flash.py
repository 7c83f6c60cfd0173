"""Wrote flash.zip and report.json. Run it in a checkout of release 0.1.0 (b052f24), with that release installed.

The zip is a board's whole flash: the compiled firmware, and what it saved after a calibration and an emergency.
The report is what that firmware said about itself after the next boot.
"""

import json
import zipfile

from packwarden.board.loading import load_board
from packwarden.device import asking, image
from packwarden.logs import records
from packwarden.sim.scenario import At, Scenario, Start
from packwarden.sim.simulation import Simulation

board = load_board("example-96s4p")
events = [At(t_s=0.5, press="start"), At(t_s=3, load_a=40), At(t_s=5, cell=17, cell_v=4.4, for_s=0.3)]
with Simulation(board, Scenario(duration_s=20, at=events, start=Start(soc_pct=63))) as first:
    first.run_until(3.5)
    first.ask("calibrate(current_a=41)")
    first.run_until(9)
    saved = {name: data for name, data in first.runtime.files.items() if name != "config.json"}
    files = image.build(first.install.config) | saved
with zipfile.ZipFile("flash.zip", "w", zipfile.ZIP_DEFLATED) as archive:
    for name, data in files.items():
        archive.writestr(name, data)
with Simulation(board, Scenario(duration_s=1, start=Start(soc_pct=63)), files=saved).run() as second:
    report = json.loads(second.ask('report("status", "config")'))
    report["record"] = records.fetch(asking.on_simulation(second), 1)
    report["record"] = {
        key: value[::50] if type(value) is list else value for key, value in report["record"].items()
    }
with open("report.json", "w") as file:
    json.dump(report, file)
