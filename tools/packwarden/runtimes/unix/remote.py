"""The `Pcb` as the shim sees it from inside the unix port. The protocol is described in ../bridge.py."""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Analog inputs are fetched this far ahead. One that steps does so at an event, which ends the batch.
_BATCH_US, _BATCH = 1000, 5


def receive() -> "Any":
    return json.loads(sys.stdin.buffer.read(int(sys.stdin.buffer.read(8))))


class RemotePcb:
    def __init__(self, setup: dict, handlers: dict) -> None:
        self.now_us = self.next_event_us = setup["nowUs"]
        self.powered = True
        self.inputs = dict(setup["inputs"])
        self.on_input: Any = lambda pin, level: None
        self.on_reset: Any = lambda: None
        self._handlers = dict(handlers, input=self._input, power=self._power)
        self.outputs: dict = {}
        self._volts: dict = {}
        self._volts_until_us = 0
        self._uart_replies: list = []

    def ask(self, *call: "Any") -> "Any":
        sys.stdout.write("\x1e" + json.dumps([(self.now_us, call[0]) + call[1:]]) + "\n")  # noqa: RUF005
        results, self.next_event_us, events = receive()
        self._volts_until_us = 0
        for event in events:
            self._handlers[event[0]](*event[1:])
        return results[0]

    def advance(self, time_us: int) -> None:
        self.now_us = max(self.now_us, time_us)
        if time_us >= self.next_event_us:
            self.ask("advance")

    def drive(self, pin: int, level: "int | None") -> None:
        if self.outputs.get(pin) != level:
            self.outputs[pin] = level
            self.ask("drive", pin, level)

    def release_all(self) -> None:
        self.outputs.clear()
        self.ask("reset")

    def level(self, pin: int) -> "int | None":
        return self.inputs.get(pin)

    def volts(self, pin: int) -> float:
        if self.now_us >= self._volts_until_us or not self._volts.get(pin):
            pins = list(set(self._volts) | {pin})
            self._volts = dict(zip(pins, self.ask("volts", pins, _BATCH)))  # noqa: B905
            self._volts_until_us = self.now_us + _BATCH_US
        return self._volts[pin].pop()

    def pwm(self, pin: int, frequency_hz: float, duty: float) -> None:
        self.ask("pwm", pin, frequency_hz, duty)

    def spi(self, data: bytes) -> bytes:
        return bytes.fromhex(self.ask("spi", data.hex()))

    def i2c_write(self, address: int, data: bytes) -> bool:
        return self.ask("i2c_write", address, data.hex())

    def i2c_read(self, address: int, length: int) -> "bytes | None":
        data = self.ask("i2c_read", address, length)
        return None if data is None else bytes.fromhex(data)

    def uart_write(self, tx_pin: int, data: bytes, baud: int) -> None:
        self._uart_replies = self.ask("uart", tx_pin, data.hex(), baud)

    def uart_take(self, tx_pin: int) -> list:
        replies, self._uart_replies = self._uart_replies, []
        return [(start_us, baud, bytes.fromhex(data)) for start_us, baud, data in replies]

    def _input(self, pin: int, level: "int | None") -> None:
        self.inputs[pin] = level
        self.on_input(pin, level)

    def _power(self, powered: bool) -> None:
        self.powered = powered
        if not powered:
            self.on_reset()
