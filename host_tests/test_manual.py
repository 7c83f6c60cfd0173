"""The manual's examples run, its links lead somewhere, and its reference pages match the code."""

import re
import tomllib
from pathlib import Path

import pytest

from command_rig import bmsctl
from pack_rig import board_data
from packwarden import manual, shipped
from packwarden.board.loading import board_from

ROOT = shipped.ROOT
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"```toml\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_reference_pages_are_those_that_make_docs_writes():
    written = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs/reference").iterdir()}
    assert written == manual.pages()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page_and_a_heading(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                target
            )


def test_the_readmes_board_and_the_manuals_scenarios_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    board, trip = examples("README.md")
    Path("mine.toml").write_text(board)
    assert bmsctl("check", "mine.toml").status == 0
    for scenario in (trip, *examples("docs/simulator.md"), *examples("docs/limits.md")):
        Path("trip.toml").write_text(scenario)
        assert bmsctl("sim", "trip.toml").status == 0

    bench = board.replace("series = 96", "series = 12").replace("divider = 180", "divider = 22\nsafe_v = 10")
    Path("mine.toml").write_text(bench)
    Path("trip.toml").write_text(trip.replace("cell = 17", "cell = 7"))
    assert bmsctl("sim", "trip.toml").status == 0


def test_each_monitor_of_the_manual_fits_the_192_cell_pack():
    boards = [
        board_from(board_data() | tomllib.loads(text), Path("mine.toml"))
        for text in examples("docs/your-pack.md")
    ]
    assert [board.monitor.chip for board in boards] == ["bq79616", "ltc6813", "ltc6811"]


def test_the_safety_path_is_as_short_as_the_manual_says():
    text = (ROOT / "docs" / "architecture.md").read_text()
    files = re.findall(r"^\| \d+ \| `(.+?)` \|", text, re.MULTILINE)
    lines = sum(len((ROOT / "firmware" / "bms" / file).read_text().splitlines()) for file in files)
    assert ("control.py" in files, lines < 1500) == (True, True)
