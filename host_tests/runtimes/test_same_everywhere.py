"""One firmware, three runtimes: the same scenario gives the same states, coils and faults."""

from collections import Counter

import pytest

from packwarden import shipped, tomlfile
from packwarden.board.loading import load_board
from packwarden.logs.reader import Log
from packwarden.sim.report import report
from packwarden.sim.scenario import At, Scenario, load_scenario
from packwarden.sim.simulation import Simulation
from packwarden.telemetry.dbc import database
from pico_rig import need_emulator, need_unix_port

SHORT = [
    name
    for name in shipped.names("scenario")
    if tomlfile.read(shipped.find("scenario", name))["duration_s"] <= 30
]


def run(board, scenario, runtime):
    with Simulation(board, scenario, runtime) as simulation:
        frames = []
        if simulation.world.can:
            simulation.world.can.nodes.append(lambda frame: frames.append((simulation.now_s, frame)))
        found = report(simulation.run()) | {"frames": frames}
        if board.log:
            found["log"] = simulation.world.chips["sd"].log()
        assert "Traceback" not in simulation.runtime.take_output()
    return found


def outcome(found):
    return (
        [state for _, state in found["states"]],
        [coils for _, coils in found["coils"]],
        [(fault["code"], fault["index"]) for fault in found["faults"]],
    )


@pytest.mark.parametrize("name", SHORT)
def test_every_short_scenario_passes_on_the_unix_port_as_on_cpython(name):
    need_unix_port()
    scenario, board = load_scenario(name)
    found = run(board, scenario, "micropython")
    assert found["passed"], found["failures"]
    assert outcome(found) == outcome(run(board, scenario, "cpython"))


ROUGH_DAY = [
    At(t_s=0.5, vcu="ready"),
    At(t_s=2.0, vcu="run", load_a=80),
    At(t_s=2.3, cell=100, cell_v=4.4, for_s=0.3),
    At(t_s=2.5, vcu="idle", load_a=0),
    At(t_s=4.0, request="reset"),
    At(t_s=4.5, vcu="ready"),
    At(t_s=6.0, fault="power_cycle"),
    At(t_s=6.2, vcu="idle"),
    At(t_s=7.6, request="reset"),
    At(t_s=8.2, fault="hang"),
]


def check_can_and_log(board, found, path):
    dbc, signals, counts = database(board), {}, Counter()
    for time_s, frame in found["frames"]:
        if time_s < 3.95:
            signals |= dbc.decode_message(frame.identifier, frame.data)
            counts[frame.identifier] += 1.05 < time_s < 2.3  # no write to the flash falls in here
    assert min(counts.values()) >= 6
    assert (signals["fault"], signals["fault_index"]) == ("cell_overvoltage", 100)
    assert [signals[f"cell_{n}_v"] for n in range(1, 193)] == pytest.approx([4.0] * 192, abs=0.02)
    assert signals["temperature_96_c"] == pytest.approx(25, abs=0.5)
    path.write_bytes(found["log"])
    log = Log(path)
    first = log.runs[0]
    assert (log.damaged, first.summary()["samples_lost"]) == (0, 0)
    (fault,) = (event for event in first.events if event["kind"] == "fault")
    loaded_s = fault["t_s"] - first.samples.time_s[first.samples.current_a > 40][0]
    assert (fault["index"], loaded_s) == (100, pytest.approx(found["faults"][0]["t_s"] - 2, abs=0.005))


def test_faults_resets_and_a_power_cut_end_the_same_on_all_three_runtimes(tmp_path):
    need_emulator()
    board = load_board("hyperloop-192s")
    board.link.precharge_hold_s = 1
    scenario = Scenario(duration_s=10, at=ROUGH_DAY)
    expected, *others = (run(board, scenario, runtime) for runtime in ("cpython", "micropython", "rp2040"))
    assert outcome(expected)[2] == [("cell_overvoltage", 100), ("power_loss", None), ("watchdog", None)]
    for found in others:
        assert outcome(found) == outcome(expected)
        check_can_and_log(board, found, tmp_path / "log")
        assert found["final"]["soc_pct"] == pytest.approx(expected["final"]["soc_pct"], abs=0.1)


def test_the_example_board_runs_on_the_emulator_as_on_cpython():
    need_emulator()
    scenario, board = load_scenario("example-96s4p")
    found = run(board, scenario, "rp2040")
    assert found["passed"], found["failures"]
    assert outcome(found) == outcome(run(board, scenario, "cpython"))
