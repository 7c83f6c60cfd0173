"""bmsctl panel: the control panel, in a browser."""

import argparse
import socket
import sys
import threading
import webbrowser

from aiohttp import web

from packwarden.board.loading import load_board
from packwarden.device import arguments
from packwarden.errors import BadInput
from packwarden.panel import server
from packwarden.panel.console_feeds import SerialFeed, SimulatedFeed
from packwarden.panel.feed import Feed

_HOST, _PORT = "127.0.0.1", 8765


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_target(parser)
    parser.add_argument("--can", metavar="INTERFACE:CHANNEL", help="a python-can bus instead; needs --board")
    parser.add_argument("--board", help="the board on that bus")
    parser.add_argument(
        "--listen",
        metavar="[HOST:]PORT",
        help=f"by default {_HOST}:{_PORT}, or any free port if that is taken",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    feed = _feed(args)
    host, listener = _listen(args.listen)
    url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    if not server.is_our_name(f"[{host}]" if ":" in host else host, "localhost"):
        print("warning: anyone who can reach this address can command the pack", file=sys.stderr)
    print(f"The panel is at {url} ({feed.source}). Ctrl-C ends it.", flush=True)
    if not args.no_browser and sys.stdout.isatty():
        threading.Timer(0.3, webbrowser.open, (url,)).start()
    feed.start()
    try:
        web.run_app(server.application(feed, host), sock=listener, print=None, shutdown_timeout=1)
    finally:
        feed.stop()
    return 0


def _feed(args: argparse.Namespace) -> Feed:
    arguments.check_target(args)
    if bool(args.can) != bool(args.board) or (args.can and (args.port or args.sim)):
        raise BadInput(
            "choose one of --port PORT, --sim BOARD, or --can INTERFACE:CHANNEL with --board BOARD"
        )
    if args.can:
        from packwarden.panel.can_feed import CanFeed

        return CanFeed(args.can, load_board(args.board))
    return (
        SimulatedFeed(load_board(args.sim), args.runtime or "cpython") if args.sim else SerialFeed(args.port)
    )


def _listen(given: str | None) -> tuple[str, socket.socket]:
    host, _, port = (given or str(_PORT)).rpartition(":")
    host = host.strip("[]") or _HOST
    if not port.isdecimal() or int(port) > 65535:
        raise BadInput(f"--listen {given}: write PORT or HOST:PORT, with a port up to 65535")
    try:
        return host, socket.create_server(
            (host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        if given is None:
            return _listen("0")
        raise BadInput(f"--listen {given}: {error.strerror}") from None
