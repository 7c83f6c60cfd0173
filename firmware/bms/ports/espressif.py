"""What the ESP32 and the ESP32-S3 share. Their registers are at different addresses, so none is in this file.

These chips run no Python in an interrupt. Every callback waits in one queue of 8, which drops what does not fit.
"""

import builtins
from time import sleep_us

import machine
from machine import Pin, mem32

from bms.ports.one_timer import OneTimer
from bms.ports.soft_i2c import CheckedI2C

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_SMALLEST_RX_BYTES = 256  # the driver refuses a buffer that is not larger than the UART's own 128 bytes
_LETTERS_AT_ONCE, _US_PER_LETTER = 64, 87  # the console has room for 128, and sends them at 115200 baud

_blocking_print = print


def paced_print(*values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
    """`print` in short pieces. No callback runs while a print waits for the wire, but they do during a sleep."""
    text = sep.join([str(value) for value in values]) + end
    if file is not None:
        file.write(text)
        return
    for at in range(0, len(text), _LETTERS_AT_ONCE):
        piece = text[at : at + _LETTERS_AT_ONCE]
        _blocking_print(piece, end="")
        sleep_us(len(piece) * _US_PER_LETTER)


class EspressifPort:
    OUTPUTS: tuple  # every pin that a board may use as an output
    OUTPUT_CLEAR: tuple  # GPIO_OUT_W1TC for pins 0 to 31, and GPIO_OUT1_W1TC for the rest
    PIN_SIGNAL: int  # GPIO_FUNC0_OUT_SEL_CFG
    PWM_SIGNALS: range

    def __init__(self) -> None:
        self.clock = OneTimer(self._look_at_lines)
        self.counted_lines: list = []

    def make_safe(self) -> None:
        """The watchdog, a crash and `machine.reset()` restart only the CPUs, and leave every output as it was."""
        # All at once: the external watchdog takes its pin's fall for a pulse, and powers the coils again.
        for bank, register in enumerate(self.OUTPUT_CLEAR):
            mem32[register] = sum(1 << pin % 32 for pin in self.OUTPUTS if pin // 32 == bank)
        for pin in self.OUTPUTS:
            if mem32[self.PIN_SIGNAL + 4 * pin] & 0x1FF in self.PWM_SIGNALS:
                Pin(pin, Pin.OUT, value=0)
        if machine.reset_cause() == machine.SOFT_RESET:
            machine.WDT(timeout=3_600_000)  # it cannot be stopped, only given time for a file copy

    def watchdog_has_fired(self) -> bool:
        return machine.reset_cause() == machine.WDT_RESET

    def trip_line(self, pin: int, pull: int, handler: "Callable") -> Pin:
        """A full queue drops the pin's interrupt. So a hardware counter remembers each falling edge as well."""
        pulse_counter: Any = __import__("esp32").PCNT
        counter = pulse_counter(len(self.counted_lines), pin=Pin(pin), falling=pulse_counter.INCREMENT)
        line = Pin(pin, Pin.IN, pull)  # after the counter, which switches the pull-up on
        line.irq(handler, Pin.IRQ_FALLING)
        counter.start()
        self.counted_lines.append((counter, line, handler))
        return line

    def _look_at_lines(self) -> None:
        for counter, line, handler in self.counted_lines:
            if counter.value():
                counter.value(0)
                handler(line)

    def adc(self, pin: int) -> "Callable[[], int]":
        adc: Any = machine.ADC(Pin(pin))
        adc.atten(adc.ATTN_11DB)
        read_uv = adc.read_uv
        try:
            read_uv()
        except OSError:
            # Raw counts can be wrong by a tenth, which is too much for a limit.
            raise OSError("this chip's ADC has no factory calibration in its eFuses; use a newer module")
        return lambda: read_uv() // 1000

    def i2c(self, bus: dict, timeout_us: int) -> "Any":
        """In software: on a jammed bus the hardware's driver waits 100 ms for each byte, whatever we ask for."""
        return CheckedI2C(bus["sda"], bus["scl"], bus["hz"], timeout_us)

    def uart(self, bus: dict, baud: int, rx_bytes: int) -> machine.UART:
        room = max(rx_bytes, _SMALLEST_RX_BYTES)
        return machine.UART(bus["id"], baud, tx=Pin(bus["tx"]), rx=Pin(bus["rx"]), rxbuf=room)

    def timer(self, hz: float, callback: "Callable", hard: bool) -> "Any":
        """A hard timer's calls cannot be on time here. They are made up for, so that none is missing."""
        return self.clock.add(hz, callback, catch_up=hard)

    def stop_timers(self) -> None:
        self.clock.stop()

    def share_console(self) -> None:
        """Replace `print` everywhere, so that the user's own long prints do not hold up the control step either."""
        builtins.print = paced_print  # type: ignore[assignment]
