"""The gauge in the RP2040's own 32-bit floats."""

import json

import pytest

from bench_cells import BenchCell
from packwarden.cell import load_cell
from packwarden.gauge_settings import gauge_settings
from packwarden.replaying.run import replay
from pico_rig import Rig, compiled

MODULES = (
    "gauge",
    "extremes",
    "base",
    "counting",
    "curve",
    "model",
    "circuit",
    "track",
    "anchored",
    "leadacid",
)
MAIN = """
import json
from bms.estimation.gauge import Gauge
def replay(name):
    gauge, shown, dt_s = Gauge(json.load(open(name)), {"soc_pct": 45}), [], 0
    for count, line in enumerate(open("rows")):
        current_a, voltage_v = json.loads(line)
        gauge.update(dt_s, current_a, voltage_v, voltage_v, voltage_v, 25.0)
        dt_s = 5
        if count % 20 == 0:
            shown.append(gauge.soc_pct)
    json.dumps(gauge.save())
    return shown
"""


def test_the_rp2040_shows_the_same_soc_as_the_host():
    rows = BenchCell("lifepo4", 60, capacity_ah=2.06, ohm=0.013).drive(35)
    estimators = {
        name: gauge_settings(load_cell("a123_26650"), name) for name in ("model", "anchored", "leadacid")
    }
    files = compiled(*(f"bms.estimation.{module}" for module in MODULES))
    files |= {name: json.dumps(settings).encode() for name, settings in estimators.items()}
    files["rows"] = "\n".join(f"[{row.current_a:.5f},{row.voltage_v:.6f}]" for row in rows).encode()
    with Rig(MAIN, files) as rig:
        for name, settings in estimators.items():
            on_host = [gauge.soc_pct for _, gauge in replay(rows, settings, 45)][::20]
            assert rig.value(f"replay({name!r})") == pytest.approx(on_host, abs=0.1)
