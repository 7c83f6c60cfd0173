"""Each way in which a real ESP32 differs from a Pico, on a shim that has its limits and costs."""

import json

import pytest

from pack_rig import at, board, quick, simulate
from packwarden.runtimes.loader import Loader
from packwarden.sim.report import report
from pico_rig import need_unix_port

START = at(0.5, press="start")
COILS = (25, 26, 27, 13)


def small(**changes):
    return quick("esp32-14s", **changes)


def active(*events, **options):
    """The 48 V board with its mains closed, at 2.2 s."""
    simulation = simulate(10, START, *events, **{"on": small()} | options)
    simulation.run_until(2.2)
    assert simulation.history.state == "active"
    return simulation


def high(simulation):
    return {pin for pin, level in simulation.pcb.outputs.items() if level and isinstance(pin, int)}


def pause_in_the_next_step(simulation, duration_ms):
    """As a garbage collection or a slow chore does."""
    runtime, pauses = simulation.runtime, [duration_ms]
    runtime.system.add_chore("pause", 0, lambda _: pauses and runtime.mcu.spend(1000 * pauses.pop()))


@pytest.mark.parametrize("lost", ["nothing", "config.json", "its port"])
def test_no_coil_heater_or_second_line_stays_on_after_the_watchdog_even_if_the_start_fails(lost, monkeypatch):
    wired = {
        "io__watchdog": None,
        "switches__second_line": 32,
        "thermal__heater": 33,
        "thermal__heater_w": 40,
    }
    with active(on=small(**wired)) as simulation:
        simulation.runtime.type_line("from machine import Pin; Pin(32, 1, value=1); Pin(33, 1, value=1)")
        simulation.add(at(2.2001, fault="hang"))
        simulation.run_until(3.1)
        assert {25, 13, 32, 33} <= high(simulation)
        if lost == "config.json":
            del simulation.runtime.files["config.json"]
        if lost == "its port":
            monkeypatch.setattr("packwarden.runtimes.cpython.Loader", _without("bms.ports.esp32"))
        simulation.run_until(3.25)
        assert not high(simulation) & {25, 13, 22, 32, 33}
        assert simulation.history.state == "emergency"


def test_the_reboot_after_a_hang_does_not_feed_the_external_watchdog_while_a_coil_pin_is_high():
    for hang_s in (2.2001, 2.2251):  # its pin changes in every step
        with active(at(hang_s, fault="hang")) as simulation:
            simulation.run_until(3.3)
            assert [
                mask for at_us, mask in simulation.world.switches.coil_rows if 2.2e6 < at_us < 3.25e6
            ] == [0]


def _without(missing):
    class Lacking(Loader):
        def load(self, name):
            if name == missing:
                raise ImportError(name)
            return super().load(name)

    return Lacking


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_a_reset_from_the_repl_drops_the_coils_and_stops_a_pwm_output(runtime):
    if runtime == "micropython":
        need_unix_port()
    with active(runtime=runtime) as simulation:
        duties = []
        simulation.pcb.watch_pwm(32, lambda hz, duty: duties.append(duty))
        simulation.ask("import machine; machine.PWM(machine.Pin(32), duty_u16=65535)")
        simulation.ask("import os; os.rename('config.json', 'gone'); machine.reset()")
        assert not high(simulation) & set(COILS)
        assert duties == [1, 0]


def test_a_chain_with_short_replies_gets_a_receive_buffer_that_the_driver_accepts():
    with simulate(0.6, on=small()).run() as simulation:
        assert simulation.history.state == "idle"


@pytest.mark.parametrize("line", ['report("status", "cells")', "help()", "print('x' * 3000)"])
def test_a_long_print_does_not_hold_up_protection(line):
    with active() as simulation:
        simulation.runtime.system.longest_gap_ms = 0
        assert len(simulation.ask(line)) > 700
        simulation.run_until(simulation.now_s + 0.1)
        assert simulation.history.state == "active"
        assert simulation.runtime.system.longest_gap_ms <= 26


def test_a_pause_that_overflows_the_queue_loses_no_sample_and_no_step():
    with active() as simulation:
        system = simulation.runtime.system
        words = system.parts["sampling"].fast.words
        count = simulation.runtime.loader.load("bms.sampling.fastpath").COUNT
        samples, steps = words[count], system.steps
        pause_in_the_next_step(simulation, 30)
        simulation.run_until(2.4)
        assert (words[count] - samples, system.steps - steps) == (200, 8)


def test_a_short_trip_pulse_is_caught_while_the_queue_is_full():
    with active(on=small(current__trip_pins=[32], current__trip_a=140)) as simulation:
        pcb, began_us = simulation.pcb, simulation.pcb.now_us
        pause_in_the_next_step(simulation, 60)
        pcb.at(began_us + 50_000, lambda: pcb.set_input(32, 0))
        pcb.at(began_us + 51_000, lambda: pcb.set_input(32, 1))
        simulation.run_until(2.4)
        assert [fault["code"] for fault in report(simulation)["faults"]] == ["overcurrent"]
        assert not high(simulation) & {25, 13}


def test_the_heap_is_collected_rarely_but_soon_when_it_runs_low():
    with simulate(14, on=small()) as simulation:
        simulation.run_until(3)
        loader = simulation.runtime.loader
        assert loader.collections == 1  # at the start
        loader.modules["gc"].mem_free = lambda: 5000
        simulation.run_until(14)
        assert loader.collections == 2  # and no more, although it freed nothing


@pytest.mark.parametrize(("line", "pin"), [("clock", 22), ("data", 21)])
def test_a_jammed_i2c_bus_is_a_fault_that_does_not_stall_the_step(line, pin):
    wired = {"io__emergency": None, "io__bms_ok": None, "i2c__sda": 21, "i2c__scl": 22}
    wired |= {"chips__io": {"chip": "mcp23017", "address": 0x20}, "io__shutdown": "io.A0"}
    with active(on=small(**wired)) as simulation:
        simulation.pcb.set_input(pin, 0)
        simulation.run_until(2.7)
        assert [fault["code"] for fault in report(simulation)["faults"]] == ["sensor"]
        assert simulation.runtime.system.longest_step_us < 10_000


def test_a_chip_without_adc_calibration_says_so_once_and_keeps_the_relays_open():
    with simulate(1.5, START, on=small()) as simulation:
        simulation.runtime.adc_calibrated = False
        printed = simulation.run().runtime.take_output()
        assert printed.count("no factory calibration") == printed.count("\n") == 1
        assert "config.json" not in printed
        assert simulation.world.switches.coil_rows == [(0, 0)]


def test_the_panels_report_of_192_cells_leaves_the_pack_connected():
    on = board("hyperloop-192s-esp32", link__precharge_hold_s=1.2)
    with simulate(5, at(0.5, vcu="ready"), on=on) as simulation:
        simulation.run_until(2.2)
        assert len(json.loads(simulation.ask('report("status", "cells")'))["cells_mv"]) == 192
        simulation.run_until(simulation.now_s + 0.1)
        assert simulation.history.state == "active"
