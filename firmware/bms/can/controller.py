"""The interface of a CAN controller on SPI. `bms.drivers` has a subclass for each chip."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EXTENDED = const(1 << 29)  # is added to a 29-bit identifier, to tell it from an 11-bit one


def widen(identifiers: list, mask: int, filters: int) -> tuple:
    """Fit identifiers into so many filters: the mask that these share, and the identifier in each.

    The mask ignores more and more low bits until they fit, which lets other frames through too.
    """
    while True:
        found = sorted({identifier & (mask | EXTENDED) for identifier in identifiers})
        if len(found) <= filters:
            return mask, found
        mask &= mask - 1


class Controller:
    """`maintain`, `send`, `drop_unsent` and `receive` may run in the control step, so they must not allocate."""

    data: "Any"  # the first eight bytes of the frame that `receive` last gave
    length: int  # of that frame; 0 for a remote frame

    def __init__(self, spi: "Any", select: "Any", settings: dict) -> None:
        """`settings` has `clock_hz` and `bit_rate`.

        Without a dispatcher, it also has `accept`, an identifier and a mask. If it has `extended` too, all
        identifiers have 29 bits, and none is marked with EXTENDED.
        """
        self.spi = spi
        self.select = select
        self.settings = settings
        self.implied = EXTENDED if settings.get("extended") else 0
        identifier, self.mask = settings.get("accept", (0, 0))
        self.wanted = [identifier | self.implied]

    def listen(self, identifiers: list) -> None:
        """Receive these identifiers, and as few others as the filters allow. Call it before `start`."""
        self.wanted, self.mask, self.implied = identifiers, EXTENDED - 1, 0

    def start(self) -> None:
        """Reset the chip. `maintain` goes on from there."""

    def maintain(self) -> bool:
        """Set the chip up if it has been reset. True if it is on the bus. It leaves bus-off by itself."""
        raise NotImplementedError

    def send(self, identifier: int, data: "Any", size: int = 0) -> bool:
        """Queue a frame. False if there is no room. An array of words needs its `size` in bytes."""
        raise NotImplementedError

    def drop_unsent(self) -> None:
        """Withdraw the frames that are still queued."""

    def receive(self) -> int:
        """The next frame's identifier, or -1 if none waits."""
        raise NotImplementedError

    def _send(self, data: "bytes | bytearray") -> None:
        self.select(0)
        self.spi.write(data)
        self.select(1)

    def _ask(self, request: "bytes | bytearray", reply: bytearray) -> bytearray:
        self.select(0)
        self.spi.write_readinto(request, reply)
        self.select(1)
        return reply
