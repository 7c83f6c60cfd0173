"""The FPGA model against hand-driven pins, and the ESP32 boards on a shim with only that port's features."""

import pytest

from packwarden.board import image
from packwarden.board.compiler import compile_board
from packwarden.board.loading import load_board
from packwarden.components.external_gate.model import FpgaGate
from packwarden.plant.pcb import Pcb
from packwarden.sim.report import report
from packwarden.sim.scenario import At, Scenario
from packwarden.sim.simulation import Simulation

DISCHARGE, PRECHARGE, ACTIVE = 0b0100, 0b1010, 0b1001
SETTINGS = {
    "pins": [2, 3, 4, 5],
    "legal": [0, DISCHARGE, PRECHARGE, ACTIVE],
    "safe": [0, DISCHARGE],
    "lines": [(6, 1, True)],
    "dead_time_ms": 60,
    "heartbeat_ms": 100,
    "enable_pin": 10,
    "reset_pin": 11,
}


class Bench:
    def __init__(self):
        self.pcb = Pcb()
        self.pcb.set_input(6, 1)
        FpgaGate(self.pcb, SETTINGS)

    def hold(self, mask, ms):
        """Set the wanted lines, give one edge on enable, wait, and read the coils."""
        for bit, pin in enumerate(SETTINGS["pins"]):
            self.pcb.drive(pin, mask >> bit & 1)
        self.pcb.drive(10, int(not self.pcb.outputs.get(10)))
        self.pcb.advance(self.pcb.now_us + 1000 * ms)
        return sum((self.pcb.outputs.get(f"gate.{bit + 1}") or 0) << bit for bit in range(4))


@pytest.mark.parametrize("mask", range(16))
def test_the_fpga_lets_only_legal_combinations_through_and_latches_on_the_rest(mask):
    bench, legal = Bench(), mask in SETTINGS["legal"]
    assert bench.hold(mask, 70) == (mask if legal else 0)
    assert bench.hold(ACTIVE, 70) == (ACTIVE if legal else 0)


def test_the_fpga_keeps_the_dead_time_and_needs_a_heartbeat_only_when_connected():
    bench = Bench()
    assert bench.hold(DISCHARGE, 500) == DISCHARGE
    assert bench.hold(PRECHARGE, 59) == 0
    assert bench.hold(PRECHARGE, 99) == PRECHARGE
    assert bench.hold(PRECHARGE, 100) == 0


def test_the_fpga_latches_a_pulse_until_it_is_reset():
    bench = Bench()
    bench.hold(ACTIVE, 1)
    bench.pcb.set_input(6, 0)
    assert not bench.pcb.outputs["gate.1"]
    bench.pcb.set_input(6, 1)
    assert bench.hold(ACTIVE, 70) == 0
    assert bench.hold(DISCHARGE, 70) == DISCHARGE
    bench.pcb.drive(11, 1)
    assert bench.hold(ACTIVE, 70) == ACTIVE


@pytest.mark.parametrize(
    ("name", "start", "again"),
    [
        ("esp32-14s", {"press": "start"}, {"load_a": 0}),
        ("hyperloop-192s-esp32", {"vcu": "ready"}, {"vcu": "idle"}),
    ],
)
def test_an_esp32_runs_trips_resets_and_opens_within_150_ms_of_a_hang(name, start, again):
    board = load_board(name)
    board.link.precharge_hold_s = 1
    events = [
        At(t_s=0.5, **start),
        At(t_s=2, load_a=-110, for_s=0.1),
        At(t_s=2.5, **again),
        At(t_s=4, request="reset"),
        At(t_s=4.5, **start),
        At(t_s=6.5, fault="hang"),
    ]
    with Simulation(board, Scenario(duration_s=7, at=events)) as simulation:
        found = report(simulation.run())
    assert found["passed"], found["failures"]
    assert [state for _, state in found["states"]].count("active") == 2
    assert found["faults"][0]["code"] == "overcurrent"
    opened_s = [time_s for time_s, coils in found["coils"] if not coils]
    assert any(2 < time_s <= 2.003 for time_s in opened_s)
    assert 6.5 < opened_s[-1] <= 6.65


@pytest.mark.parametrize("name", ["esp32-14s", "hyperloop-192s-esp32"])
def test_an_esp32_image_holds_xtensa_code_and_nothing_of_the_rp2040(name):
    files = image.build(compile_board(load_board(name)))
    assert files["bms/linked_parts.mpy"][2] >> 2 & 15 == 10  # xtensawin, in the .mpy header
    assert not [name for name in files if "dma" in name or "pio" in name]
