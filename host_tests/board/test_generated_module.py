"""The module that bmsctl writes for a board is what an inspector reads, and what every runtime runs."""

import ast
import json
import re

import pytest

from command_rig import bmsctl
from pack_rig import at, board, quick, simulate
from packwarden import shipped
from packwarden.board import image, module
from packwarden.board.code import SYSTEM, call
from packwarden.board.compiler import compile_board
from packwarden.errors import BadInput
from packwarden.runtimes import portable


def test_check_shows_the_very_module_that_is_flashed_and_simulated():
    shown, config = bmsctl("check", "hyperloop-192s", "--show").out, compile_board(board("hyperloop-192s"))
    assert 'rule("cell_overvoltage", "cells", "cell_max_mv", above=4250, for_ms=30' in shown
    linked = image.linked(config)["bms/board.py"]
    assert image.build(config)["bms/board.mpy"] == image.compile_source(linked, "bms/board.py", "armv6m")
    rules = re.findall(r"^    rule(\(.*)$", shown, re.MULTILINE)
    assert (len(rules) > 70, [rule for rule in rules if rule not in linked.decode()]) == (True, [])
    with simulate(0.1, on=board("hyperloop-192s")) as simulation:
        assert simulation.runtime.files["bms/board.py"].decode() == shown


@pytest.mark.parametrize("name", shipped.names("board"))
def test_the_only_limits_left_as_names_are_those_of_the_state(name):
    tree = ast.parse(module.source(compile_board(board(name))))
    limits = [
        keyword.value.value
        for keyword in ast.walk(tree)
        if isinstance(keyword, ast.keyword) and keyword.arg in ("above", "below", "for_ms")
        if isinstance(keyword.value, ast.Constant)
    ]
    assert len(limits) > 20
    assert all(limit.startswith("window_") for limit in limits if isinstance(limit, str))


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        (call("parts.oops:Shunt", SYSTEM), 'no module "bms.parts.oops"'),
        (call("parts.shunt:Oops", SYSTEM), 'does not define "Oops"'),
        (call("parts.shunt:Shunt", SYSTEM, oops=1), 'Shunt has no argument "oops"'),
    ],
)
def test_an_unknown_name_fails_on_the_host(wrong, said):
    config = compile_board(board("diy-4s"))
    config["parts"]["more"] = wrong
    with pytest.raises(BadInput, match=said):
        module.source(config)


def test_a_boards_name_stays_text():
    config = compile_board(board("diy-4s")) | {"name": 'Zoë\'s """pack""" {0}\n\\'}
    with simulate(0.1, on=board("diy-4s"), files=portable.files(config)).run() as simulation:
        assert json.loads(simulation.ask("report()"))["board"] == config["name"]


def test_a_module_with_one_digit_changed_never_connects_the_pack():
    on = quick("esp32-14s")
    sound = portable.files(compile_board(on))["bms/board.py"]
    changed = {"bms/board.py": sound.replace(b"above=4", b"above=5", 1)}
    with simulate(2, at(0.5, press="start"), on=on, files=changed).run() as simulation:
        assert "does not have the checksum" in simulation.runtime.take_output()
        assert simulation.world.switches.coil_rows == [(0, 0)]
