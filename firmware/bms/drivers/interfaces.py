"""What the firmware asks of each kind of driver. Import it only under TYPE_CHECKING: no board loads this file.

A driver runs in the control step, so it never waits for long, and allocates nothing in a steady run.
A gate's interface is `bms.gate.base`, and a CAN protocol's is in `bms.can.dispatcher`.
"""

from typing import Protocol

from bms.readings import Readings


class MonitorDriver(Protocol):
    """Its module has `build(hardware, settings, cells)`, which returns it. It writes its values into `cells`."""

    bad_frames: int  # a count, for `timing()`

    def poll(self, dt_ms: int) -> None:
        """Do one step's share of the work, and call `cells.delivered(mask)` for the boards with new values."""

    def sleep(self) -> None:
        """Power the chips down. The next `poll` wakes them."""


class CurrentDriver(Protocol):
    """A sensor that delivers numbers, over CAN or another bus. `bms.parts.current` judges their age."""

    current_ma: int  # the latest, positive in discharge
    failed: bool  # the sensor itself says that it is broken

    def poll(self, dt_ms: int) -> bool:
        """Whether a new, sound reading has come since the last call. A repeated one is not new."""


class Order(Protocol):
    """What a charging strategy asks for."""

    mv: int
    ma: int


class ChargerDriver(Protocol):
    """Its module has it as `Charger(hardware, settings)`."""

    age_ms: int  # since the charger last answered; always 0 if it cannot answer
    failed: bool  # it reports a failure of its own
    current_ma: int  # what it says that it gives

    def drive(self, order: Order | None, readings: Readings, dt_ms: int) -> None:
        """Pass the order on. None means off, and takes effect at once."""
