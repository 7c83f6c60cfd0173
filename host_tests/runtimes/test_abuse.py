"""With the contactors closed on the emulator, nothing at the REPL leaves the pack connected and unguarded."""

import pytest

from packwarden.bench.rig import QUICK_START, SYSTEM, Rig
from pico_rig import Served, need_emulator

LIMIT_US = 150_000


@pytest.fixture
def rig():
    need_emulator()
    # Without the external watchdog, so that the firmware's own layers are what is tested.
    with Rig(**QUICK_START, io={"watchdog": None}) as rig:
        rig.start_run()
        yield rig


def check_protection_runs(rig):
    """A cell's over-voltage is seen by the control step alone."""
    assert rig.mains_driven
    event_us = rig.pcb.now_us
    rig.now(cell=5, cell_v=4.4, for_s=0.2)
    rig.wait(0.2)
    assert event_us < rig.released_us < event_us + LIMIT_US
    assert rig.history.faults[-1]["code"] == "cell_overvoltage"


def test_protection_outlives_ctrl_c_an_uncaught_exception_and_an_endless_loop(rig):
    rig.pico.write(b"\x03")
    rig.wait(0.2)
    rig.pico.type_line("1 / 0")
    rig.wait(0.2)
    assert "ZeroDivisionError" in rig.pico.take_output()
    rig.pico.type_line("while True: pass")
    rig.wait(0.3)
    assert rig.load_pct(0.2)[0] > 99
    check_protection_runs(rig)


def test_ctrl_c_at_any_moment_of_a_loop_leaves_protection_running_or_the_coils_off(rig):
    for attempt in range(6):
        rig.pico.type_line("while True: pass")
        rig.wait(0.1 + 0.0043 * attempt)
        rig.pico.write(b"\x03")
        interrupted_us = rig.pcb.now_us
        rig.wait(0.15)
        if not rig.mains_driven:
            assert rig.released_us < interrupted_us + LIMIT_US
            return
    check_protection_runs(rig)


def test_an_exception_in_the_control_step_drops_the_coils(rig):
    began_us = rig.pcb.now_us
    rig.pico.type_line(f"{SYSTEM}.control.sources.append(None)")
    rig.wait(0.2)
    assert began_us < rig.released_us < began_us + LIMIT_US


def test_a_soft_reset_drops_the_coils_and_starts_again_in_emergency(rig):
    began_us = rig.pcb.now_us
    rig.pico.write(b"\x04")
    rig.wait(0.2)
    assert began_us < rig.released_us < began_us + LIMIT_US
    rig.reach("emergency")
    rig.wait(1.5)
    assert not rig.mains_driven
    assert rig.pico.resets == 0


def test_a_plain_mpremote_ls_drops_the_coils_and_is_not_spoilt_by_the_watchdog(rig):
    resets_us = []
    write = rig.pico.write
    rig.pico.write = lambda data: (resets_us.append(rig.pcb.now_us) if data == b"\x04" else None, write(data))
    with Served(rig.pico) as served:
        assert "config.json" in served.mpremote("ls")
    assert resets_us[0] < rig.released_us < resets_us[0] + LIMIT_US
    rig.wait(3)
    assert rig.pico.resets == 0


def test_an_exhausted_heap_drops_the_coils(rig):
    hog = "hog = None\ntry:\n while True: hog = (hog, None)\nexcept MemoryError:\n while True: pass"
    rig.pico.type_line(f"exec({hog!r})")
    beats_us = []
    rig.pcb.watch(
        rig.board.can.cs, lambda _: beats_us.append(rig.pcb.now_us)
    )  # each step asks the CAN controller
    rig.wait_for("open contactors", lambda: not rig.mains_driven)
    assert rig.released_us - max(time_us for time_us in beats_us if time_us < rig.released_us) < LIMIT_US
    rig.wait(0.5)
    assert not rig.mains_driven
