"""One way to ask the firmware's console, whether it is on a port or simulated."""

from collections.abc import Iterator
from contextlib import contextmanager

from packwarden.device import firmware, ports, simulated
from packwarden.errors import BadInput
from packwarden.logs.records import Ask
from packwarden.sim.simulation import Simulation


@contextmanager
def on_port(port: str) -> Iterator[Ask]:
    with firmware.attached(port) as board:
        if not firmware.call(board, "True"):
            raise BadInput(f"{port}: the firmware is not running; `mpremote reset` starts it")

        def ask(expression: str) -> str:
            with ports.explaining(port):
                return firmware.printed(board, expression)

        yield ask


def on_simulation(simulation: Simulation) -> Ask:
    def ask(expression: str) -> str:
        simulation.runtime.take_output()
        return simulated.finish(simulation, expression)

    return ask
