"""What the RP2040 and the RP2350 share. Their registers are at different addresses, so none is in this file."""

import machine
from machine import Pin, mem32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

# GP23 to GP25 and GP29 belong to the Pico itself: its supply and LED, or the radio of a W board.
_FREE_PINS = 0x1C7F_FFFF
_FUNCTION_PIO0 = 6
_CLEAR_BITS = 0x3000  # a write this far above a register clears the bits that are set in it
_WATCHDOG_ENABLE, _WATCHDOG_REASON, _TIMED_OUT = 1 << 30, 8, 1


class Rp2Port:
    OUTPUT_CLEAR: int  # SIO's GPIO_OUT_CLR
    PIN_CONTROL: int  # IO_BANK0's GPIO0_CTRL
    WATCHDOG: int

    def __init__(self) -> None:
        self.timers: list = []

    def make_safe(self) -> None:
        """A soft reset stops the PIO, and leaves its pins and all other outputs as they were. Drive them low."""
        mem32[self.OUTPUT_CLEAR] = _FREE_PINS
        for pin in range(29):
            if _FREE_PINS >> pin & 1 and mem32[self.PIN_CONTROL + 8 * pin] & 31 == _FUNCTION_PIO0:
                Pin(pin, Pin.OUT, value=0)
        # Left running, it would fire in the middle of a file copy. main.py starts it again.
        mem32[self.WATCHDOG + _CLEAR_BITS] = _WATCHDOG_ENABLE

    def watchdog_has_fired(self) -> bool:
        # reset_cause() says WDT_RESET after machine.reset() too; the bit is for a real time-out.
        timed_out = mem32[self.WATCHDOG + _WATCHDOG_REASON] & _TIMED_OUT
        return machine.reset_cause() == machine.WDT_RESET and bool(timed_out)

    def trip_line(self, pin: int, pull: int, handler: "Callable") -> Pin:
        line: Any = Pin(pin, Pin.IN, pull)
        line.irq(handler, Pin.IRQ_FALLING, hard=True)
        return line

    def adc(self, pin: int) -> "Callable[[], int]":
        read_u16 = machine.ADC(Pin(pin)).read_u16
        return lambda: read_u16() >> 4

    def i2c(self, bus: dict, timeout_us: int) -> "Any":
        sda, scl = Pin(bus["sda"]), Pin(bus["scl"])
        return machine.I2C(bus["id"], sda=sda, scl=scl, freq=bus["hz"], timeout=timeout_us)

    def uart(self, bus: dict, baud: int, rx_bytes: int) -> machine.UART:
        return machine.UART(bus["id"], baud, tx=Pin(bus["tx"]), rx=Pin(bus["rx"]), rxbuf=rx_bytes)

    def timer(self, hz: float, callback: "Callable", hard: bool) -> "Any":
        timer: Any = machine.Timer(-1)
        timer.init(mode=timer.PERIODIC, freq=hz, callback=callback, hard=hard)
        self.timers.append(timer)
        return timer

    def stop_timers(self) -> None:
        while self.timers:
            self.timers.pop().deinit()

    def share_console(self) -> None:
        """Nothing to do: callbacks go on running while a print waits for USB."""
