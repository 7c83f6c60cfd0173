"""Finds the unix port, the emulator and the MicroPython image in the user's cache, and puts them there."""

import asyncio
import hashlib
import os
import shutil
import subprocess
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from packwarden.errors import BadInput

UNIX_PORT = "micropython 1.29.*"
EMULATOR = "rp2040js@1.4.1"
IMAGE_NAME = "RPI_PICO-20260406-v1.28.0.uf2"
IMAGE_URL = f"https://micropython.org/resources/firmware/{IMAGE_NAME}"
IMAGE_SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"
LARGEST_IMAGE_B = 4 << 20


class Missing(BadInput):
    """A runtime lacks one of its parts. The message says how to get it."""


def cache() -> Path:
    return user_cache_path("packwarden")


def unix_port(install: bool = True) -> Path:
    """The `micropython` program."""
    prefix = cache() / "micropython"
    program = prefix / "bin" / "micropython"
    if not program.is_file() and install:
        try:
            with _staged(prefix) as staging:
                asyncio.run(_install_from_conda_forge(staging))
        except Exception as error:  # py-rattler's errors share no base class
            raise Missing(
                f"MicroPython's unix port could not be installed from conda-forge: {error}"
            ) from None
    if not program.is_file():
        raise Missing("MicroPython's unix port is not installed: run `bmsctl runtimes`")
    return program


def node() -> Path:
    found = shutil.which("node")
    if not found:
        raise Missing(
            "the emulator needs Node.js 18 or newer, from https://nodejs.org; then run `bmsctl runtimes`"
        )
    return Path(found)


def emulator(install: bool = True) -> Path:
    """The folder that rp2040js is installed in."""
    node()
    folder = cache() / "emulator"
    package = folder / "node_modules" / "rp2040js" / "package.json"
    if not package.is_file() and install:
        try:
            with _staged(folder) as staging:
                command = [
                    shutil.which("npm") or "npm",
                    "install",
                    "--ignore-scripts",
                    "--prefix",
                    str(staging),
                ]
                subprocess.run([*command, EMULATOR], check=True, capture_output=True, timeout=120)
        except (OSError, subprocess.SubprocessError) as error:
            raise Missing(f"npm could not install {EMULATOR}: {error}") from None
    if not package.is_file():
        raise Missing("the emulator rp2040js is not installed: run `bmsctl runtimes`")
    return folder


def image(install: bool = True) -> Path:
    """The UF2 file of MicroPython for the Raspberry Pi Pico."""
    if named := os.environ.get("BMS_UF2"):
        if not Path(named).is_file():
            raise Missing(f"BMS_UF2 names {named}, which is not a file")
        return Path(named)
    path = cache() / IMAGE_NAME
    if path.is_file():
        return path
    if others := sorted(cache().glob("RPI_PICO-*.uf2")):
        return others[-1]
    advice = f"save {IMAGE_URL} as {path}, or name a copy in BMS_UF2"
    if not install:
        raise Missing(f"the emulator has no MicroPython image: run `bmsctl runtimes`, or {advice}")
    try:
        with urllib.request.urlopen(IMAGE_URL, timeout=15) as reply:
            data = reply.read(LARGEST_IMAGE_B)
    except OSError as error:
        raise Missing(f"the MicroPython image could not be downloaded ({error}): {advice}") from None
    if hashlib.sha256(data).hexdigest() != IMAGE_SHA256:
        raise Missing(f"the downloaded MicroPython image has the wrong checksum: {advice}")
    with _staged(path) as staging:
        staging.write_bytes(data)
    return path


async def _install_from_conda_forge(prefix: Path) -> None:
    import rattler

    records = await rattler.solve(
        ["conda-forge"], [UNIX_PORT], virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(records, target_prefix=prefix, show_progress=False)


@contextmanager
def _staged(target: Path) -> Iterator[Path]:
    """A path to build in, which becomes `target` only when whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        staging = Path(folder) / target.name
        yield staging
        shutil.rmtree(target, ignore_errors=True)
        staging.replace(target)
