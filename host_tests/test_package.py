"""Installed outside the checkout, from a wheel and from a git URL, `bmsctl` finds all that it ships."""

import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from packwarden import shipped
from panel_rig import command_line
from pico_rig import need_emulator

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """What a commit of the checkout would give, in two folders. The dependencies are the tests' own."""
    if not shutil.which("git"):
        pytest.skip("installing from a git URL needs git")
    folder = tmp_path_factory.mktemp("package")
    source = folder / "source"
    for name in ("tools", "firmware", "boards", "cells", "scenarios"):
        shutil.copytree(shipped.ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(shipped.ROOT / name, source)
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "-m", "test"]):
        subprocess.run(["git", *settings, *words], cwd=source, check=True, capture_output=True)
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source], check=True)
    for name, what in (("wheel", next(folder.glob("*.whl"))), ("git", f"git+{source.as_uri()}")):
        subprocess.run(
            [*PIP, "install", *OFFLINE, "--no-compile", "--target", folder / name, what], check=True
        )
    shutil.rmtree(source)
    return folder / "wheel", folder / "git"


@pytest.fixture
def bmsctl(installs, tmp_path, monkeypatch):
    """Runs the installed command in an empty folder."""
    monkeypatch.setenv("PYTHONPATH", str(installs[1]))
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        done = subprocess.run(
            [installs[1] / "bin" / "bmsctl", *words], capture_output=True, text=True, timeout=300
        )
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def contents(folder):
    files = (path for top in ("packwarden", "bms") for path in (folder / top).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files if "__pycache__" not in path.parts}


def test_the_wheel_and_the_git_url_install_the_same_files(installs):
    found = contents(installs[0])
    assert Path("packwarden/bundled/firmware/boot.py") in found
    assert found == contents(installs[1])


def test_the_demo_runs_on_the_installed_files_alone(bmsctl, installs):
    where = "import bms, packwarden.shipped as shipped; print(bms.__file__, shipped.FIRMWARE)"
    places = subprocess.check_output([sys.executable, "-c", where], text=True).split()
    assert all(Path(place).is_relative_to(installs[1].resolve()) for place in places)
    assert "passed" in bmsctl("demo")


def test_a_users_board_runs_on_every_runtime_and_compiles_for_flashing(bmsctl, tmp_path):
    need_emulator()
    bmsctl("new", "mine", "--from", "example-96s4p")
    board = str(next(tmp_path.rglob("mine.toml")))
    Path("wake.toml").write_text('duration_s = 0.6\n[expect]\nstate = "idle"\n')
    for runtime in ("cpython", "micropython", "rp2040"):
        assert "passed" in bmsctl("sim", "wake.toml", "--board", board, "--runtime", runtime)
    assert "compiled mine" in bmsctl("flash", "--board", board, "--port", str(tmp_path / "no-port"), status=2)


def test_the_panel_has_its_page(bmsctl):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with command_line("--sim", "esp32-14s") as url:
        assert b"panel.js" in direct.open(url).read()
        assert b"showCrates" in direct.open(url + "page/panel.js").read()


@pytest.mark.parametrize(
    ("words", "needed"), [(["--help"], set()), (["boards"], {"numpy", "pydantic"})], ids=["help", "boards"]
)
def test_heavy_modules_load_only_where_they_are_used(words, needed):
    command = [sys.executable, "-X", "importtime", "-m", "packwarden", *words]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.split("|")[-1].strip() for line in lines}
    heavy = {"numpy", "pydantic", "scipy", "matplotlib", "asammdf", "cantools", "can", "aiohttp", "rattler"}
    assert "packwarden.cli" in loaded
    assert loaded & heavy <= needed
