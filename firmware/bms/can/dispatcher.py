"""Lets several protocols share one CAN controller."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.can.controller import Controller

_MOST_IN_A_STEP = const(16)  # so that a flood cannot hold up the control step
_MAINTAIN_MS = const(190)


class Protocol:
    """One conversation on a CAN bus, such as our commands or a charger's frames.

    A 29-bit identifier has `bms.can.controller.EXTENDED` added, wherever it appears.
    """

    wanted: tuple = ()  # the identifiers that it receives. If there are none, it is not asked to `age`
    sends = False  # whether it is asked to `send`

    def age(self, dt_ms: int) -> None:
        """Let time pass, before the frames that have come meanwhile. It must not allocate."""

    def receive(self, identifier: int, data: "Any", length: int) -> None:
        """Take a frame that is `wanted`. It must not allocate, nor keep `data`, which the next frame overwrites."""

    def send(self, controller: "Controller", dt_ms: int) -> bool:
        """Queue the frames that are due. False if the controller had no room even for the first.

        A frame that found no room is still due at the next call.
        """
        return True


class Dispatcher:
    def __init__(self, controller: "Controller", stale_ms: int = 200) -> None:
        """If no frame leaves the controller for `stale_ms`, those in it are dropped."""
        self.controller = controller
        self.stale_ms = stale_ms
        self.routes: dict = {}  # the protocol for each identifier
        self.listeners: list = []
        self.senders: list = []
        self.started = self.online = False
        self.checked_ms = self.blocked_ms = self.first = 0

    def add(self, protocol: Protocol) -> None:
        """Call it during set-up. Add the most important protocol first: an MCP2515 has more room for its frames."""
        for identifier in protocol.wanted:
            if identifier in self.routes:
                raise ValueError("two protocols want the CAN identifier 0x%x" % (identifier & 0x1FFF_FFFF))
            self.routes[identifier] = protocol
        if protocol.wanted:
            self.listeners.append(protocol)
        if protocol.sends:
            self.senders.append(protocol)

    def receive(self, dt_ms: int) -> None:
        """Hand each waiting frame to its protocol. It runs in the control step."""
        for protocol in self.listeners:
            protocol.age(dt_ms)
        if self.online:
            identifier = self.controller.receive()
            if identifier >= 0:
                self._deliver(identifier)

    def send(self, dt_ms: int) -> None:
        """Keep the controller on the bus, and let each protocol send."""
        self.checked_ms += dt_ms
        if self.checked_ms >= _MAINTAIN_MS or not self.online:
            self._maintain()
        if not self.online:
            return
        if self._take_turns(dt_ms):
            self.blocked_ms = 0
        else:
            self.blocked_ms += dt_ms
            if self.blocked_ms >= self.stale_ms:
                # Nobody takes our frames. What waits in the controller must not pass for news later.
                self.blocked_ms = 0
                self.controller.drop_unsent()

    def _deliver(self, identifier: int) -> None:
        """This frame, and those behind it."""
        controller, left = self.controller, _MOST_IN_A_STEP
        while identifier >= 0:
            protocol = self.routes.get(identifier)  # the filters may let others through
            if protocol:
                protocol.receive(identifier, controller.data, controller.length)
            left -= 1
            identifier = controller.receive() if left else -1

    def _maintain(self) -> None:
        if not self.started:
            self._start()
        self.checked_ms = 0
        self.online = self.controller.maintain()

    def _start(self) -> None:
        """Not during set-up: other chips on the SPI bus may not be deselected yet."""
        self.controller.listen([identifier for each in self.listeners for identifier in each.wanted])
        self.controller.start()
        self.started = True

    def _take_turns(self, dt_ms: int) -> bool:
        """Each time, another protocol goes first, so that none can keep the controller full. True if all had room."""
        self.first = at = self.first + 1 if self.first < len(self.senders) else 1
        moving = True
        for _ in range(len(self.senders)):
            at -= 1  # below zero, it counts from the end
            moving = self.senders[at].send(self.controller, dt_ms) and moving
        return moving
