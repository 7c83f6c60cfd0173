"""What is stored comes back whole, and storing it never gets in protection's way."""

import subprocess
from pathlib import Path

import pytest

from bms import stored
from pack_rig import RUN, at, simulate
from packwarden import shipped
from packwarden.runtimes import installing
from pico_rig import need_unix_port


def test_on_real_littlefs_a_power_cut_at_every_write_leaves_the_old_or_the_new_file_whole():
    need_unix_port()
    command = [
        installing.unix_port(),
        "-X",
        "heapsize=16M",
        Path(__file__).with_name("cut_power.py"),
        shipped.FIRMWARE,
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    cuts, erases_a_save = map(float, done.stdout.split())
    assert cuts > 400
    assert erases_a_save < 2, "docs/storage.md counts on that"


def test_any_changed_or_missing_byte_is_noticed():
    whole = stored.encode({"armed": True, "faults": [["isolation", 0, 0, ""]]})
    for at_byte in range(len(whole)):
        for damaged in (
            whole[:at_byte],
            whole[:at_byte] + bytes([whole[at_byte] ^ 1]) + whole[at_byte + 1 :],
        ):
            with pytest.raises(stored.Damaged):
                stored.decode(damaged)


def test_no_flash_write_happens_while_a_main_contact_is_closed():
    events = [
        at(2, load_a=200),
        at(3, cell=1, cell_v=4.4, for_s=0.2),
        at(5, request="reset", vcu="idle", load_a=0),
    ]
    events += [at(5.5, vcu="ready"), at(7.5, vcu="stop", request="discharge")]
    with simulate(10, *RUN, *events) as simulation:
        simulation.run_until(0.01)
        keeper, switches, seen = simulation.runtime.system.keeper, simulation.world.switches, []
        keeper.every_ms = 100
        system, write_flash = simulation.runtime.system, keeper.write_flash
        keeper.write_flash = system.write_flash = lambda write: (
            seen.append(switches.closed | switches.coils),
            write_flash(write),
        )
        assert simulation.run().history.state == "idle"
    assert (len(seen) >= 6, set(seen) <= {0, 0b0100}) == (True, True)


def test_the_charge_survives_a_reboot_without_a_jump():
    events = [
        at(2, load_a=200, for_s=10),
        at(13, vcu="stop", request="discharge"),
        at(16, fault="power_cycle"),
    ]
    with simulate(19, *RUN, *events) as simulation:
        simulation.run_until(15.9)
        before = simulation.history.soc_pct
        assert before == pytest.approx(80 - 19.2, abs=1)
        assert simulation.run().history.soc_pct == pytest.approx(before, abs=0.5)


def test_keys_of_a_later_firmware_stay_in_the_saved_state():
    with simulate(
        2, at(1, request="emergency"), files={"state.json": stored.encode({"later": [1]})}
    ).run() as simulation:
        assert stored.decode(simulation.runtime.files["state.json"])[0]["later"] == [1]


def test_a_flash_that_cannot_be_written_allows_no_start():
    with simulate(2, *RUN) as simulation:
        simulation.run_until(0.3)
        simulation.runtime.system.keeper.write_flash = lambda write: 1 / 0
        assert [fault["code"] for fault in simulation.run().history.faults] == ["storage"]
        assert {mask for _, mask in simulation.world.switches.coil_rows} == {0, 0b0100}
