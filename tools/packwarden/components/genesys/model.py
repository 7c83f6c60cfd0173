"""A TDK-Lambda Genesys supply's serial port: addressing, settings, their error codes, and read-back."""

from __future__ import annotations

from typing import TYPE_CHECKING

from packwarden.plant.pcb import Pcb
from packwarden.plant.supply import Supply

if TYPE_CHECKING:
    from packwarden.sim.world import World

_THINKS_US = 2000


class Model:
    def __init__(
        self, pcb: Pcb, tx_pin: int, baud: int, address: int, supply: Supply, rated: tuple[float, float]
    ) -> None:
        self.pcb = pcb
        self.tx = tx_pin
        self.baud = baud
        self.address = address
        self.supply = supply
        self.rated_v, self.rated_a = rated
        self.trip_v = 1.1 * self.rated_v
        self.addressed = False
        self._heard = b""
        pcb.uart_chips[tx_pin] = self

    def line_break(self, duration_us: int) -> None:
        self._heard = b""

    def receive(self, data: bytes, baud: int) -> None:
        if baud != self.baud or self.supply.silent:
            return
        *lines, self._heard = (self._heard + data.replace(b"\n", b"")).split(b"\r")
        for line in lines:
            if reply := self.answer(line.decode("latin-1")):
                start_us = self.pcb.now_us + _THINKS_US + len(data) * 10_000_000 // baud
                self.pcb.uart_reply(self.tx, start_us, baud, reply.encode() + b"\r")

    def answer(self, line: str) -> str:
        """Nothing, unless this supply is the one that was last addressed."""
        command, _, argument = line.strip().upper().partition(" ")
        if command == "ADR":
            self.addressed = argument.isdigit() and int(argument) == self.address
        if not self.addressed:
            return ""
        if command.endswith("?"):
            return self._query(command[:-1])
        if command in ("", "ADR", "CLS", "RMT"):
            return "OK"
        if command == "RST":
            self.trip_v = 1.1 * self.rated_v
            self.supply.set(False, 0.0, 0.0)
            return "OK"
        if command not in ("PV", "PC", "OVP", "OUT"):
            return "C01"
        try:
            return self._set(command, float({"ON": "1", "OFF": "0"}.get(argument, argument)))
        except ValueError:
            return "C03" if argument else "C02"

    def _set(self, command: str, value: float) -> str:
        supply = self.supply
        if command == "OUT":
            if value and supply.failed:
                return "E07"
            supply.set(bool(value), supply.set_v, supply.set_a)
        elif command == "PV":
            if not 0 <= value <= min(1.05 * self.rated_v, 0.95 * self.trip_v):
                return "E01"
            supply.set(supply.on, value, supply.set_a)
        elif command == "PC":
            if not 0 <= value <= 1.05 * self.rated_a:
                return "C05"
            supply.set(supply.on, supply.set_v, value)
        elif value < 1.05 * supply.set_v:
            return "E04"
        elif value > 1.1 * self.rated_v:
            return "C05"
        else:
            self.trip_v = value
        return "OK"

    def _query(self, name: str) -> str:
        supply = self.supply
        on = supply.on and not supply.failed
        numbers = {"MV": supply.volts(), "PV": supply.set_v, "MC": supply.amps, "PC": supply.set_a}
        if name in numbers or name == "OVP":
            return f"{numbers.get(name, self.trip_v):06.3f}"
        mode = "OFF" if not on else "CC" if supply.amps >= supply.set_a else "CV"
        status = {"OFF": 0, "CV": 1, "CC": 2}[mode] | (8 if supply.failed else 4)
        fields = ",".join(f"{key}({value:06.3f})" for key, value in numbers.items())
        return {
            "OUT": "ON" if on else "OFF",
            "MODE": mode,
            "STT": f"{fields},SR({status:02X}),FR({4 * supply.failed:02X})",
            "IDN": f"LAMBDA,GEN{self.rated_v:.0f}-{self.rated_a:.0f}",
        }.get(name, "C01")


def connect(world: World, source: Supply) -> Supply:
    """Put a Genesys on the charger's serial port, with this behind it."""
    charger = world.board.charger
    assert charger
    assert charger.tx is not None
    rated = (1.1 * world.board.full_v, source.rogue[1])
    world.chips["charger"] = Model(world.pcb, charger.tx, charger.baud, charger.address, source, rated)
    return source


def supply(world: World) -> Supply:
    return connect(world, Supply(world.board, world.circuit))
