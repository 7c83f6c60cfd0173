"""The interface of a protocol: one conversation on a CAN bus, such as our commands or a charger's frames."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.can.controller import Controller


class Protocol:
    """A 29-bit identifier has `bms.can.controller.EXTENDED` added, wherever it appears."""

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
