"""A start that fails keeps the relays open, and names its true cause."""

import json

import pytest

from pack_rig import quick
from packwarden.board.compiler import compile_board
from packwarden.runtimes.loader import Loader
from packwarden.sim.scenario import At, Scenario
from packwarden.sim.simulation import Simulation


def reason(config=None):
    board = quick("esp32-14s")
    scenario = Scenario(duration_s=0.6, at=[At(t_s=0.3, press="start")])
    with Simulation(board, scenario, config=config).run() as simulation:
        found = json.loads(simulation.ask("report()"))
        assert simulation.world.switches.coil_rows == [(0, 0)]
    assert (found["state"], found["fault"]) == ("emergency", "config")
    assert "config.json" not in found["faults"][0]["reason"]
    return found["faults"][0]["reason"]


def change_on_the_board(monkeypatch, module, change):
    """`change` is given the module as the board loads it. The host's own checks see the true one."""

    class Changed(Loader):
        def load(self, name):
            is_new, loaded = name not in self.modules, super().load(name)
            if name == module and is_new:
                change(loaded)
            return loaded

    monkeypatch.setattr("packwarden.runtimes.cpython.Loader", Changed)


def test_a_uart_that_does_not_open():
    config = compile_board(quick("esp32-14s"))
    driver = config["parts"]["monitor"].arguments[1]
    driver.arguments[1]["uart"]["id"] = 3
    assert 'the part "monitor" cannot start: OSError: UART 3 on pins 17 and 16' in reason(config)


def test_a_misspelt_reading_that_got_past_the_host_never_connects_the_pack(monkeypatch):
    def misspell(diagnosis):
        rule = diagnosis.rule
        diagnosis.rule = lambda code, group, watch, **more: rule(
            code, group, watch.replace("wire", "wier"), **more
        )

    change_on_the_board(monkeypatch, "bms.safety.diagnosis", misspell)
    scenario = Scenario(duration_s=2.7, at=[At(t_s=0.3, press="start"), At(t_s=2.3, press="start")])
    with Simulation(quick("esp32-14s"), scenario).run() as simulation:
        assert [state for _, state in simulation.history.states] == ["reset", "emergency"]


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (MemoryError("allocating 8192 bytes"), "the firmware ran out of memory"),
        (ImportError("no module named 'bms.sampling.polled'"), "lacks a file: no module named"),
        (KeyboardInterrupt(), "Ctrl-C interrupted the start"),
    ],
)
def test_a_module_that_does_not_load(error, said, monkeypatch):
    def fail(module):
        raise error

    change_on_the_board(monkeypatch, "bms.sampling.polled", fail)
    assert said in reason()
