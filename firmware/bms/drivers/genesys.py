"""A TDK-Lambda Genesys supply on its serial port. It has no time-out: if we fall silent, the relays stop it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

    from bms.hardware import Hardware
    from bms.readings import Readings

_REPLY_MS = 500


class Charger:
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        self.uart = hardware.uart(settings["uart"], settings["baud"])
        self.address = settings["address"]
        self.trip_mv = settings["trip_mv"]
        self.age_ms = self.current_ma = self.waited_ms = 0
        self.failed = False
        self.order: Any = None
        self.heard = self.reply = b""
        self.dialogue = self._talk()
        self.asking = ""

    def drive(self, order: "Any", readings: "Readings", dt_ms: int) -> None:
        """One question is open at a time, and no call waits for its answer."""
        self.order = order
        self.age_ms += dt_ms
        self.waited_ms += dt_ms
        if self.uart.any():
            self.heard = (self.heard + (self.uart.read() or b""))[-64:]
        if self.heard.endswith(b"\r"):
            self.reply, self.age_ms = self.heard.strip(), 0
        elif self.asking and self.waited_ms <= _REPLY_MS:
            return
        else:
            self.dialogue = self._talk()
        self.heard, self.waited_ms = b"", 0
        self.asking = next(self.dialogue)
        self.uart.write(self.asking.encode() + b"\r")

    def _talk(self) -> "Iterator[str]":
        yield "ADR %d" % self.address
        while True:
            self.current_ma = 0
            yield "OUT 0"
            if self.order:
                # The supply refuses a trip level that is not above its voltage setting.
                for line in ("PV 0", "PC 0", "OVP %.2f" % (self.trip_mv / 1000), "OUT 1"):
                    yield from self._set(line if self.order else "OUT 0")
                yield from self._follow()

    def _follow(self) -> "Iterator[str]":
        mv = 0
        while self.order:
            if self.order.mv != mv:
                mv = self.order.mv
                yield from self._set("PV %.2f" % (mv / 1000))
                continue
            yield from self._set("PC %.2f" % (self.order.ma / 1000))
            yield "MC?"
            if self.reply.replace(b".", b"", 1).isdigit():
                self.current_ma = int(1000 * float(self.reply.decode()))
            yield "OUT?"
            # Its own protections switch the output off.
            self.failed = self.failed or self.reply == b"OFF"

    def _set(self, line: str) -> "Iterator[str]":
        """One garbled line is no fault; a setting that is refused three times is."""
        for _ in range(3):
            yield line
            if self.reply == b"OK":
                return
        self.failed = True
