"""The reaction times of docs/protection.md, at the plant's coils, over a spread of phases."""

import pytest

from pack_rig import RUN, at, reaction_ms, simulate
from packwarden.prove.branching import futures
from packwarden.sim.report import report

PHASES_S = [round(2.2 + 0.0209 * n, 4) for n in range(10)]


@pytest.mark.parametrize(
    ("event", "limit_ms"),
    [
        ({"load_a": 260}, 2),
        ({"load_a": -110}, 2),
        ({"link_v": 830}, 2),
        ({"press": "emergency"}, 10),
        ({"fault": "imd"}, 10),
        ({"load_a": 500, "for_s": 0.00005}, 10),
        ({"vcu": "emergency"}, 40),
        ({"request": "emergency"}, 40),
        ({"cell": 100, "cell_v": 4.26}, 100),
        ({"cell": 1, "cell_v": 2.99}, 100),
        ({"fault": "hang"}, 150),
        ({"sensor": 50, "temperature_c": 61}, 250),
        ({"fault": "chain_cut", "index": 12}, 250),
        ({"lv_v": 19}, 250),
        ({"lv_v": 25.4}, 250),
        ({"fault": "current_sensor_open"}, 500),
        ({"fault": "open_wire", "index": 77}, 1000),
        ({"fault": "thermistor_open", "index": 96}, 1000),
    ],
    ids=str,
)
def test_the_coils_drop_in_time(event, limit_ms):
    def running():
        simulation = simulate(4, *RUN, at(2, load_a=20))
        simulation.run_until(2.19)
        return simulation

    def trial(t_s):
        def measure(simulation):
            simulation.add(at(t_s, **event))
            simulation.run_until(t_s + limit_ms / 1000 + 0.01)
            return reaction_ms(report(simulation), t_s)

        return measure

    assert max(futures(running, map(trial, PHASES_S))) <= limit_ms
