"""The panel's server on a free port of this computer: as the command, or in a thread of this process."""

import asyncio
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

from aiohttp import web

from packwarden.panel import server


@contextmanager
def command_line(*words, port="0"):
    command = [sys.executable, "-m", "packwarden", "panel", "--no-browser", "--listen", port, *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()
    assert process.returncode == 0


@contextmanager
def served(feed):
    loop, listener = asyncio.new_event_loop(), socket.create_server(("127.0.0.1", 0))
    runner = web.AppRunner(server.application(feed, "127.0.0.1"), shutdown_timeout=0.1)
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    asyncio.run_coroutine_threadsafe(runner.setup(), loop).result()
    asyncio.run_coroutine_threadsafe(web.SockSite(runner, listener).start(), loop).result()
    feed.start()
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/"
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
        feed.stop()


class Running(threading.Thread):
    """Runs a simulation in about real time, and calls `between` every 5 ms of it."""

    def __init__(self, simulation, between):
        super().__init__()
        self.simulation, self.between, self.done = simulation, between, False

    def run(self):
        while not self.done:
            self.between()
            self.simulation.run_until(self.simulation.now_s + 0.005)
            time.sleep(0.003)

    def __enter__(self):
        self.start()

    def __exit__(self, *_):
        self.done = True
        self.join()
