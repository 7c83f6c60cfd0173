"""The scan, the choice of a current sensor, and the names that earlier programs import."""

import subprocess
import sys
from importlib import import_module

import pytest

from pack_rig import board
from packwarden import old_names
from packwarden.board import image, schema
from packwarden.board.catalogue import COMPONENTS
from packwarden.board.compiler import compile_board
from packwarden.board.component import Component
from packwarden.errors import BadInput

ASKED = {
    "checks": {"problems", "range_problems", "risks", "notes"},
    "wiring": {"uses", "i2c_addresses", "parts_list", "barriers"},
    "code": {"parts", "settings", "strategy_settings"},
    "model": {"fit", "supply", "Model", "FpgaGate"},
    "faults": {"injections"},
}


@pytest.mark.parametrize("component", COMPONENTS, ids=lambda each: f"{each.serves}-{each.name}")
def test_every_file_of_a_folder_answers_something(component: Component):
    """A misspelt function would never be called."""
    assert component.serves in schema.BoardFile.model_fields
    for name, functions in ASKED.items():
        if file := component.file(name):
            assert functions & vars(file).keys(), file.__name__


@pytest.mark.parametrize(
    ("name", "kind", "fast"),
    [("hyperloop-192s", "adc", True), ("leadacid-12v", "i2c_adc", False), ("diy-4s", "monitor", False)],
)
def test_a_released_file_implies_its_sensor_and_may_name_it(name, kind, fast):
    implied, named = board(name), board(name, current__type=kind)
    assert (implied.current_sensor.name, implied.has_fast_path) == (kind, fast)
    assert compile_board(named) == compile_board(implied)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"current__type": "adcc"}, 'current.type = "adcc": that is not known; did you mean "adc"'),
        ({"current__type": ["adc"]}, "current.type = .* must be text"),
        ({"current__type": "i2c_adc"}, "does not suit current.pin"),
        ({"current": {"type": "monitor"}}, "a bq76pl455 does not measure current"),
        ({"current__pin": None}, "current.pin is missing"),
        ({"current__range": 5}, 'did you mean "range_a"'),
        ({"current": 5}, "current = 5 must be a table"),
    ],
)
def test_a_wrong_choice_is_refused(changes, words):
    with pytest.raises(BadInput, match=words):
        board(**changes)


@pytest.mark.parametrize("old", old_names.MOVED)
def test_a_moved_module_keeps_its_old_name(old):
    found = vars(import_module(f"packwarden.{old}"))
    for new in old_names.MOVED[old]:
        names = {name for name in vars(import_module(f"packwarden.{new}")) if name[0] != "_"}
        assert names <= found.keys()


def test_the_tables_keep_their_place():
    from packwarden.chips import ltc681x

    assert ltc681x is import_module("packwarden.components.ltc681x.model")
    assert isinstance(board().current, schema.Current)
    tables = (
        "Monitor Thermistors Probes Relay Switches Link Tap Lv Imd Can Vcu Io Display Log Charger Balancing"
    )
    assert all(hasattr(schema, name) for name in tables.split())


def test_check_imports_no_model():
    program = (
        "import sys; from packwarden.cli import main; main(['check', 'hyperloop-192s']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "packwarden.components.adc_current.checks" in loaded
    assert [
        name for name in loaded if name.startswith("packwarden.components") and name.endswith(".model")
    ] == []


def test_no_board_gets_the_drivers_interfaces():
    assert not [name for name in image.build(compile_board(board())) if "interfaces" in name]
