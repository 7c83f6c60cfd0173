"""Who may command the pack through the panel's server, and what a bad request gets."""

import http.client
import json
import socket
import time

import pytest

from packwarden.cli import main
from packwarden.panel import server
from packwarden.panel.feed import Feed
from panel_rig import served

RESET = json.dumps({"name": "reset"})


class Listener(Feed):
    def __init__(self):
        super().__init__()
        self.requests, self.linked = [], True

    def follow(self):
        while not self.stopping.is_set():
            if not self.linked:
                raise OSError("the cable is out")
            self.publish({"state": "idle"})
            self.do_jobs(0.01)

    def request(self, name):
        self.requests.append(name)


@pytest.fixture
def panel():
    feed = Listener()
    with served(feed) as url:

        def ask(path, body=None, **headers):
            """Always to our own server on loopback, whatever the headers say."""
            link = http.client.HTTPConnection(url.split("/")[2], timeout=30)
            link.request(
                "GET" if body is None else "POST", path, body, {"Content-Type": "application/json"} | headers
            )
            with link.getresponse() as response:
                return response.status, response.read().decode()

        ask.feed, ask.origin = feed, url.rstrip("/")
        yield ask


def test_our_own_page_and_a_local_script_may_command(panel):
    assert panel("/api/request", RESET, Origin=panel.origin)[0] == 200
    assert panel("/api/request", RESET, Host="localhost:1234")[0] == 200
    assert panel.feed.requests == ["reset"] * 2


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "192.0.2.1"},
        {"Host": "["},
    ],
    ids=str,
)
def test_another_origin_or_host_name_can_neither_command_nor_read(panel, headers):
    assert [panel("/api/request", RESET, **headers)[0], panel("/api/state", **headers)[0]] == [403, 403]
    assert panel.feed.requests == []


def test_a_plain_form_cannot_command(panel):
    assert panel("/api/request", RESET, **{"Content-Type": "text/plain"})[0] == 415
    assert (panel("/api/request")[0], panel.feed.requests) == (405, [])


def test_listening_everywhere_admits_addresses_but_no_names():
    assert server.is_our_name("192.0.2.1:8765", "0.0.0.0")
    assert not server.is_our_name("other.example:8765", "0.0.0.0")


@pytest.mark.parametrize(
    "body", ["", "[]", "{", '{"name": "none"}', '{"name": ["reset"]}', "[" * 5000], ids=len
)
def test_a_bad_body_is_refused_in_words(panel, body):
    status, text = panel("/api/request", body)
    assert (status, "must be" in json.loads(text)["error"], panel.feed.requests) == (400, True, [])


def test_a_command_without_a_link_is_refused_and_not_sent_later(panel):
    panel.feed.linked = False
    while json.loads(panel("/api/state")[1])["problem"] != "the cable is out":
        time.sleep(0.01)
    assert panel("/api/request", RESET) == (400, '{"error": "not sent: there is no link to the pack"}')
    panel.feed.linked = True
    while json.loads(panel("/api/state")[1])["stale"]:
        time.sleep(0.01)
    assert panel.feed.requests == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--can", "virtual:a"], "choose one of"),
        (["--sim", "esp32-14s", "--listen", "70000"], "a port up to 65535"),
        (["--can", "virtual:a", "--board", "esp32-14s"], "no [can]"),
    ],
)
def test_bad_options_are_named(words, message, capsys):
    assert main(["panel", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["panel", "--sim", "esp32-14s", "--listen", str(taken.getsockname()[1])]) == 2
    assert "in use" in capsys.readouterr().err
