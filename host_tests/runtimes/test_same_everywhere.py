"""One firmware, three runtimes: the same scenario gives the same states, coils and faults."""

import pytest

from packwarden import shipped, tomlfile
from packwarden.board.loading import load_board
from packwarden.sim.report import report
from packwarden.sim.scenario import At, Scenario, load_scenario
from packwarden.sim.simulation import Simulation
from pico_rig import need_emulator, need_unix_port

SHORT = [
    name
    for name in shipped.names("scenario")
    if tomlfile.read(shipped.find("scenario", name))["duration_s"] <= 30
]


def run(board, scenario, runtime):
    with Simulation(board, scenario, runtime) as simulation:
        found = report(simulation.run())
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


def test_faults_resets_and_a_power_cut_end_the_same_on_all_three_runtimes():
    need_emulator()
    board = load_board("hyperloop-192s")
    board.link.precharge_hold_s = 1
    scenario = Scenario(duration_s=10, at=ROUGH_DAY)
    expected, *others = (run(board, scenario, runtime) for runtime in ("cpython", "micropython", "rp2040"))
    assert outcome(expected)[2] == [("cell_overvoltage", 100), ("power_loss", None), ("watchdog", None)]
    for found in others:
        assert outcome(found) == outcome(expected)
        assert found["final"]["soc_pct"] == pytest.approx(expected["final"]["soc_pct"], abs=0.1)


def test_the_example_board_runs_on_the_emulator_as_on_cpython():
    need_emulator()
    scenario, board = load_scenario("example-96s4p")
    found = run(board, scenario, "rp2040")
    assert found["passed"], found["failures"]
    assert outcome(found) == outcome(run(board, scenario, "cpython"))
