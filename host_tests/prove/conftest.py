"""Broken copies of the firmware, and proofs that run only the cases that a test is about."""

import re
import shutil

import pytest

from packwarden import shipped
from packwarden.prove import cases


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def break_firmware(tmp_path, monkeypatch):
    def change(file, sound, broken):
        copy = shutil.copytree(shipped.FIRMWARE, tmp_path / "firmware")
        monkeypatch.setattr(shipped, "FIRMWARE", copy)
        text = (copy / "bms" / file).read_text()
        assert text.count(sound) == 1
        (copy / "bms" / file).write_text(text.replace(sound, broken))

    return change


@pytest.fixture
def only_cases(monkeypatch):
    """Keeps those of prove's own cases whose "NAME in STATE" matches a pattern."""
    every_case = cases.of

    def keep(pattern):
        def of(board):
            kept = [
                row
                for row in every_case(board)
                if re.search(pattern, f"{row[1].name} in {row[1].route.state}")
            ]
            assert kept, f"prove has no case like {pattern}"
            return kept

        monkeypatch.setattr(cases, "of", of)

    return keep
