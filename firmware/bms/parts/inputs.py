"""Auxiliary contacts, the shutdown circuit and the buttons. Each closes to ground, so a cut wire reads open."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.system import System


class Inputs:
    def __init__(
        self, system: "System", contacts: tuple, buttons: tuple, shutdown: "int | str | None"
    ) -> None:
        line = system.hardware.input
        self.control = system.control
        self.contacts = [(line(pin), mask) for pin, mask in contacts]
        self.shutdown = None if shutdown is None else line(shutdown)
        # The last three samples of each button. One that is held at boot must be let go first.
        self.buttons: list = [[line(pin), request, 7] for pin, request in buttons]
        # If all of them are on one expander, a look at its levels shows when there is nothing to do.
        lines = [row[0] for row in self.contacts + self.buttons] + ([self.shutdown] if self.shutdown else [])
        chips = {getattr(line, "chip", None) for line in lines}
        self.expander = chips.pop() if len(chips) == 1 else None
        self.settled_levels = -1
        system.control.sources.append(self.read)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        if not self.expander or self.expander.levels != self.settled_levels:
            self._read_all(readings)
        return True

    def _read_all(self, readings: "Readings") -> None:
        self.settled_levels = self.expander.levels if self.expander else -1
        readings.contacts = self._closed_contacts()
        if self.shutdown:
            readings.shutdown_open = bool(self.shutdown.value())
        for at in range(len(self.buttons)):
            self._debounce(self.buttons[at])

    def _closed_contacts(self) -> int:
        closed = 0
        for line, mask in self.contacts:
            if not line.value():
                closed |= mask
        return closed

    def _debounce(self, button: list) -> None:
        button[2] = (button[2] << 1 | 1 - button[0].value()) & 7
        if button[2] == 3 and self.control.machine.state is not self.control.machine.first:
            self._press(button[1])
        if 0 < button[2] < 7:
            self.settled_levels = -1

    def _press(self, request: str) -> None:
        if request == "run" and self.control.machine.state.armed:
            request = "stop"
        self.control.requests.post(request)
