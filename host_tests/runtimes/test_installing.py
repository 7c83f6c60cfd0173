import hashlib
import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from packwarden.cli import main
from packwarden.errors import BadInput
from packwarden.runtimes import installing, picoflash


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(installing, "cache", lambda: tmp_path / "cache")
    monkeypatch.delenv("BMS_UF2", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def download(tmp_path, monkeypatch):
    """The file that a local stand-in for micropython.org serves."""
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(installing, "IMAGE_URL", f"http://127.0.0.1:{server.server_port}/image.uf2")
        monkeypatch.setattr(installing, "IMAGE_SHA256", hashlib.sha256(b"right").hexdigest())
        yield tmp_path / "image.uf2"
        server.shutdown()


def test_the_image_is_downloaded_once(cache, download):
    download.write_bytes(b"right")
    assert installing.image().read_bytes() == b"right"
    download.unlink()
    assert installing.image().parent == cache


def test_a_wrong_download_is_not_kept(cache, download):
    download.write_bytes(b"wrong")
    with pytest.raises(installing.Missing, match="checksum"):
        installing.image()
    assert not list(cache.glob("*"))


def test_the_environment_can_name_the_image(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("BMS_UF2", str(tmp_path / "mine.uf2"))
    with pytest.raises(installing.Missing, match="not a file"):
        installing.image()
    (tmp_path / "mine.uf2").touch()
    assert installing.image() == tmp_path / "mine.uf2"


def test_set_up_goes_on_without_node_or_the_image_and_says_how_to_get_them(
    cache, download, monkeypatch, capsys
):
    (cache / "micropython" / "bin").mkdir(parents=True)
    (cache / "micropython" / "bin" / "micropython").touch()
    monkeypatch.setenv("PATH", "")
    assert main(["runtimes", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["micropython"]["ready"]
    node, image = report["rp2040"]["missing"]
    assert "nodejs.org" in node
    assert "BMS_UF2" in image
    assert main(["runtimes", "--check"]) == 1


@pytest.mark.parametrize("data", [b"", b"<html>", bytes(512)])
def test_a_file_that_is_no_image_is_refused(tmp_path, data):
    (tmp_path / "bad.uf2").write_bytes(data)
    with pytest.raises(BadInput, match=r"bad\.uf2: not a whole UF2"):
        picoflash.read_uf2(tmp_path / "bad.uf2")
