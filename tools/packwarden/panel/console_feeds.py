"""The feeds that ask the firmware's console: on a serial port, and on the simulator."""

import json
import time
from typing import Any

from bms import names
from packwarden import tomlfile
from packwarden.board.model import Board
from packwarden.components.health.schema import Health
from packwarden.device import asking, ports
from packwarden.errors import BadInput
from packwarden.health import from_board
from packwarden.logs import records
from packwarden.panel.feed import Feed, Snapshot
from packwarden.plant.loads import PROFILES
from packwarden.sim import events
from packwarden.sim.scenario import FAULTS, LONGEST_S, At, Scenario
from packwarden.sim.simulation import Simulation

_EVERY_S = 0.2


class ConsoleFeed(Feed):
    ask: records.Ask
    health_limits = Health()

    def request(self, name: str) -> None:
        self.ask(f"console.request({name!r})")

    def records(self, number: int | None) -> Any:
        return records.listed(self.ask) if number is None else records.fetch(self.ask, number)

    def health(self) -> Snapshot:
        figures = from_board.fetch(self.ask, self.source)
        figures.limits = self.health_limits
        return figures.as_json()

    def report(self, *topics: str) -> Snapshot | None:
        lines = self.ask(f"console.report(*{topics!r})").splitlines()
        return next((json.loads(line) for line in reversed(lines) if line.startswith("{")), None)


class SerialFeed(ConsoleFeed):
    stale_after_s = 1.0

    def __init__(self, port: str | None) -> None:
        super().__init__()
        self.port = port
        self.source = f"serial port {port or ports.find(None)}"

    def follow(self) -> None:
        with asking.on_port(ports.find(self.port)) as self.ask:
            layout = self.report("layout") or {}
            while not self.stopping.is_set():
                if snapshot := self.report("status", "cells"):
                    self.publish(layout | snapshot)
                self.do_jobs(_EVERY_S)


class SimulatedFeed(ConsoleFeed):
    def __init__(self, board: Board, runtime: str) -> None:
        super().__init__()
        self.source = f"simulator ({runtime})"
        self.simulation = simulation = Simulation(
            board, Scenario(duration_s=LONGEST_S, rates="full"), runtime
        )
        self.ask, self.health_limits = asking.on_simulation(simulation), board.health
        self.stale_after_s = 3.0 if runtime == "rp2040" else self.stale_after_s
        there_are = events.counts(simulation.world)
        self.controls = {
            "vcu": [*names.VCU_STATES, "silent"] if board.vcu else [],
            "profiles": list(PROFILES),
            "faults": [
                {"name": name, "counts": counts, "most": there_are.get(counts, 0), "text": text}
                for name, (counts, text) in FAULTS.items()
                if name in simulation.world.knobs
            ],
        }

    def stop(self) -> None:
        super().stop()
        self.simulation.runtime.close()

    def follow(self) -> None:
        simulation, layout = self.simulation, None
        while not self.stopping.is_set():
            due_s, until_s = time.monotonic() + _EVERY_S, simulation.now_s + _EVERY_S
            layout = layout or self.report("layout")
            if layout and (snapshot := self.report("status", "cells")):
                self.publish(layout | snapshot)
            simulation.run_until(until_s)
            while (left_s := due_s - time.monotonic()) > 0:
                self.do_jobs(left_s)
            self.do_jobs()

    def request(self, name: str) -> None:
        self.control({"request": name})

    def control(self, event: Snapshot) -> None:
        if event.get("load", PROFILES[0]) not in PROFILES:
            raise BadInput(f"load must be one of {', '.join(PROFILES)}")
        self.simulation.add(tomlfile.validate(event | {"t_s": self.simulation.now_s}, At, "control"))
