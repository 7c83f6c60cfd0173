"""What every port does: it is told apart, starts, runs a pack, and touches only its own chip's registers."""

import json
from types import SimpleNamespace

import pytest

from bms.ports import chip_name
from command_rig import bmsctl
from pack_rig import at, board, codes, quick, run, simulate, states
from packwarden.board import checks, image
from packwarden.board.compiler import compile_board
from packwarden.device import chip, ports
from packwarden.errors import BadInput
from packwarden.plant.pcb import Pcb
from packwarden.ports import MCUS
from packwarden.runtimes import portable
from packwarden.runtimes.loader import Loader
from packwarden.runtimes.shim.mcu import NEVER, Mcu
from packwarden.shipped import FIRMWARE

_S3_PINS = {"current__pin": 1, "link__pin": 2, "io__start": 8, "io__reset": 9, "io__bms_ok": 38}
_S3_PINS |= {"io__watchdog": 47} | {f"switches__relays__{n}__pin": 10 + n for n in range(4)}
PACKS = {
    "rp2040": ("example-96s4p", {}),
    "rp2350": ("example-96s4p", {}),
    "esp32": ("esp32-14s", {}),
    "esp32s3": ("esp32-14s", _S3_PINS),
}
# What stock MicroPython 1.28 says: the platform, its version, `sys.implementation._mpy` and the description.
PICO = ("rp2", (1, 28), 0x1306, "Raspberry Pi Pico with RP2040")
CHIPS = [
    ("rp2040", PICO),
    ("rp2040", ("rp2", (1, 28), 0x1306, "Raspberry Pi Pico W with RP2040")),
    ("rp2350", ("rp2", (1, 28), 0x1F06, "Raspberry Pi Pico2 with RP2350")),
    ("rp2350", ("rp2", (1, 28), 0x1F06, "Raspberry Pi Pico 2 W with RP2350")),
    (None, ("rp2", (1, 28), 0x2F06, "Raspberry Pi Pico2 with RP2350-RISCV")),
    ("esp32", ("esp32", (1, 28), 0x2B06, "Generic ESP32 module with ESP32")),
    ("esp32", ("esp32", (1, 28), 0x2B06, "Generic ESP32 module with SPIRAM with ESP32")),
    ("esp32", ("esp32", (1, 28), 0x2B06, "TinyPICO with ESP32-PICO-D4")),
    ("esp32s3", ("esp32", (1, 28), 0x2B06, "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3")),
    ("esp32s3", ("esp32", (1, 28), 0x2B06, "TinyS3 with ESP32-S3-FN8")),
    (None, ("esp32", (1, 28), 0x2B06, "Generic ESP32S2 module with ESP32S2")),
    (None, ("esp32", (1, 28), 0x2B06, "TinyS2 with ESP32-S2FN4R2")),
    (None, ("esp32", (1, 28), 0x2F06, "ESP32C3 module with ESP32C3")),
]


def pack(mcu, **changes):
    name, pins = PACKS[mcu]
    return quick(name, mcu=mcu, **pins | changes)


def boot(mcu):
    """Run boot.py alone."""
    loader = Loader(mcu)
    exec((FIRMWARE / "boot.py").read_text(), loader.main)


@pytest.mark.parametrize("mcu", MCUS)
def test_a_pack_connects_and_trips(mcu):
    found = run(2.5, at(0.5, press="start"), at(2.2, cell=3, cell_v=4.4), on=pack(mcu))
    assert (states(found)[-2:], codes(found)) == (["active", "emergency"], ["cell_overvoltage"])


@pytest.mark.parametrize("mcu", MCUS)
def test_boot_drives_every_output_low_and_leaves_the_reserved_pins_alone(mcu):
    """The shim has only that chip's registers: any other address would end the test."""
    pcb, facts = Pcb(), MCUS[mcu]
    outputs = facts.gpio - facts.input_only
    for pin in (*outputs, *facts.reserved):
        pcb.drive(pin, 1)
    processor = Mcu(pcb, mcu)
    processor.watchdog_due_us = 1_000_000
    boot(processor)
    assert {pin for pin, level in pcb.outputs.items() if level} == set(facts.reserved)
    assert (processor.watchdog_due_us == NEVER) == bool(facts.behaviour.registers.watchdog)


def test_on_a_chip_without_a_port_boot_uses_no_register_and_still_drops_the_outputs():
    pcb = Pcb()
    pcb.drive(5, 1)
    processor = Mcu(pcb, "esp32")
    processor.facts |= {"description": "ESP32C3 module with ESP32C3", "registers": None}
    boot(processor)
    assert pcb.outputs == {5: 0}


def test_a_configuration_for_another_chip_is_refused_by_the_board():
    files = portable.files(compile_board(pack("rp2040")))
    with simulate(0.1, on=pack("rp2350"), files=files).run() as simulation:
        assert 'built for mcu = "rp2040", and this chip is an rp2350' in simulation.runtime.take_output()


@pytest.mark.parametrize("mcu", MCUS)
def test_an_image_holds_its_own_port_only_and_compiles_for_its_processor(mcu):
    names = {path.stem: path for path in image.sources(["bms.sampling.fastpath"], mcu)}
    assert names.keys() & MCUS.keys() == {mcu}
    compiled = image.compile_source(names["fastpath"].read_bytes(), "fastpath", MCUS[mcu].architecture)
    assert compiled[2] >> 2 == next(answer[2] >> 10 for name, answer in CHIPS if name == mcu)


@pytest.mark.parametrize(("right", "answer"), CHIPS, ids=[answer[3] for _, answer in CHIPS])
def test_flash_accepts_the_right_chip_and_no_other(right, answer):
    port = SimpleNamespace(device_name="COM3", exec=lambda code: None, eval=lambda code: answer)
    for mcu in MCUS:
        if mcu == right:
            chip.check(port, mcu, 6)
            assert chip_name(answer[3]) == mcu
        else:
            with pytest.raises(BadInput, match=answer[3]):
                chip.check(port, mcu, 6)


def test_a_pin_of_the_w_boards_radio_is_refused_with_the_reason():
    with pytest.raises(BadInput, match=r"io.start = 25.*the radio on a W board"):
        pack("rp2350", io__start=25)


def test_a_released_board_keeps_its_risky_pins_and_check_warns_of_them():
    status, out, _ = bmsctl("check", "hyperloop-192s-esp32", "--json")
    notes = "\n".join(json.loads(out)["notes"])
    assert status == 0
    assert "io.emergency = 0: take care with this pin: low at power-on, it starts the bootloader" in notes
    assert "imd.pin = 34: this pin has no pull-down" in notes


@pytest.mark.parametrize(
    ("name", "changes", "warning"),
    [
        ("esp32-14s", {"io__start": 12}, "1.8 V"),
        ("esp32-14s", {"current__trip_pins": [35], "current__trip_a": 140}, "no pull-up"),
        ("esp32-14s", {"io__watchdog": 14}, "high during boot"),
        ("hyperloop-192s", {"mcu": "rp2350"}, "erratum E9"),
        ("hyperloop-192s", {"thermal__heater": "io.B4", "thermal__heater_w": 100}, "keeps its outputs"),
    ],
)
def test_a_risky_pin_gets_a_note(name, changes, warning):
    assert not [note for note in checks.notes(board(name)) if warning in note]
    assert len([note for note in checks.notes(board(name, **changes)) if warning in note]) == 1


def test_closing_a_port_clears_rts_before_dtr(monkeypatch):
    """The other way round, Windows resets an ESP32, and the pack would disconnect after every `status`."""
    done = []

    class Serial:
        def __setattr__(self, name, value):
            done.append((name, value))

        def isOpen(self):
            return True

        def close(self):
            done.append("close")

    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: Serial())
    with ports.connect("COM3"):
        pass
    assert done[:3] == [("rts", False), ("dtr", False), "close"]
