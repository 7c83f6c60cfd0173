"""Joins the simulator, or the control panel, to any bus that python-can can open."""

import time
from typing import TYPE_CHECKING, Any

from bms import names
from bms.telemetry.messages import OPERATOR_COMMAND
from packwarden.board.model import Board
from packwarden.chips.can_bus import Frame
from packwarden.errors import BadInput
from packwarden.sim.simulation import Simulation

if TYPE_CHECKING:
    import can

_SLICE_S = 0.005


def open_bus(name: str, board: Board) -> "can.BusABC":
    """`name` is INTERFACE:CHANNEL, as in socketcan:can0."""
    import can

    interface, _, channel = name.partition(":")
    if interface not in can.VALID_INTERFACES or not channel:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise BadInput(
            f'--can "{name}": write INTERFACE:CHANNEL, as in socketcan:can0; the interfaces are {known}'
        )
    if not board.can:
        raise BadInput(f"{board.path}: there is no [can]")
    rates: dict[str, Any] = (
        {"fd": True, "data_bitrate": board.can.data_bit_rate} if board.can.data_bit_rate else {}
    )
    try:
        return can.Bus(channel, interface, bitrate=board.can.bit_rate, **rates)
    except (can.CanError, OSError, ValueError, ImportError, NotImplementedError) as error:
        raise BadInput(f'--can "{name}": {error}') from None


def message_of(frame: Frame) -> "can.Message":
    import can

    return can.Message(
        arbitration_id=frame.identifier,
        data=frame.data,
        is_extended_id=frame.extended,
        is_fd=frame.fd,
        bitrate_switch=frame.fd,
    )


class Bridge:
    """Frames pass both ways between the simulated bus and a real one."""

    def __init__(self, simulation: Simulation, bus: "can.BusABC") -> None:
        assert simulation.world.can
        assert simulation.board.can
        self.simulation = simulation
        self.inside = simulation.world.can
        self.outside = bus
        self.base_id = simulation.board.can.base_id
        self._ours: set[int] = set()
        self.inside.nodes.append(self._send)

    def take(self) -> None:
        while message := self._receive():
            # Some interfaces give a sender its own frames back.
            if message.is_error_frame or message.is_remote_frame or message.arbitration_id in self._ours:
                continue
            data = bytes(message.data)
            if len(data) <= 8:
                self.inside.send(
                    Frame(message.arbitration_id, data, message.is_extended_id, message.is_fd), self._send
                )
            from_operator = message.arbitration_id == self.base_id + OPERATOR_COMMAND
            if from_operator and data[1:2] == bytes([names.REQUESTS.index("reset")]):
                self.simulation.resets_us.append(self.simulation.pcb.now_us)

    def _receive(self) -> "can.Message | None":
        import can

        try:
            return self.outside.recv(0)
        except can.CanError as error:
            raise BadInput(f"--can: the bus failed at {self.simulation.now_s:.1f} s: {error}") from None

    def _send(self, frame: Frame) -> None:
        import can

        self._ours.add(frame.identifier)
        try:
            self.outside.send(message_of(frame), timeout=0)
        except can.CanError:
            return  # nobody is on the bus yet, or it is full: as on a real one, the frame is lost


def run_in_real_time(simulation: Simulation, bus: "can.BusABC") -> None:
    bridge, began = Bridge(simulation, bus), time.monotonic() - simulation.now_s
    while simulation.now_s < simulation.scenario.duration_s:
        bridge.take()
        simulation.run_until(min(simulation.now_s + _SLICE_S, simulation.scenario.duration_s))
        time.sleep(max(began + simulation.now_s - time.monotonic(), 0))
