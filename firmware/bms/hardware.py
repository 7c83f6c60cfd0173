"""Pins, buses and timers by the board file's names. What differs between the ports is all here."""

import machine
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_RP2040_WATCHDOG_REASON = 0x4005_8008


class Hardware:
    def __init__(self, config: dict) -> None:
        self.config = config
        self.is_rp2040 = config["mcu"] == "rp2040"
        self.chips: dict = {}  # expanders and external ADCs, whose pins are named "chip.pin"
        self.read_slow: Any = None  # set by a sampler, which owns the ADC from then on
        self._timers: list = []
        self._uarts: dict = {}
        self._spi: Any = None
        self._i2c: Any = None

    def output(self, pin: "int | str", level: int = 0) -> "Any":
        if isinstance(pin, str):
            chip, name = pin.split(".")
            return self.chips[chip].output(name, level)
        return Pin(pin, Pin.OUT, value=level)

    def input(self, pin: "int | str") -> "Any":
        """An input with a pull-up, for a contact to ground."""
        if isinstance(pin, str):
            chip, name = pin.split(".")
            return self.chips[chip].input(name)
        return Pin(pin, Pin.IN, Pin.PULL_UP)

    def trip_line(self, pin: int, fails_low: bool, handler: "Callable") -> Pin:
        """An active-low line. One that `fails_low` is pulled down, so that a cut wire trips."""
        line: Any = Pin(pin, Pin.IN, Pin.PULL_DOWN if fails_low else Pin.PULL_UP)
        if self.is_rp2040:
            line.irq(handler, Pin.IRQ_FALLING, hard=True)
        else:
            line.irq(handler, Pin.IRQ_FALLING)
        return line

    def adc(self, pin: int) -> "Callable[[], int]":
        """A function that reads 12 bits: of the reference on an RP2040, in millivolts on an ESP32."""
        adc: Any = machine.ADC(Pin(pin))
        if self.is_rp2040:
            read_u16 = adc.read_u16
            return lambda: read_u16() >> 4
        adc.atten(adc.ATTN_11DB)
        return lambda: adc.read_uv() // 1000

    def analog(self, pin: "int | str", urgent: bool = True) -> "Callable[[], int | None]":
        """A function that gives the microvolts on a slow input, or None before its first conversion."""
        if isinstance(pin, str):
            chip, name = pin.split(".")
            return self.chips[chip].analog(name, urgent)
        read = (lambda: self.read_slow(pin)) if self.read_slow else self.adc(pin)
        full_mv = self.config["adc_full_mv"]
        return lambda: (read() * full_mv >> 5) * 125 >> 4

    def spi(self) -> machine.SPI:
        if self._spi is None:
            bus = self.config["spi"]
            sck, mosi, miso = Pin(bus["sck"]), Pin(bus["mosi"]), Pin(bus["miso"])
            self._spi = machine.SPI(bus["id"], baudrate=bus["hz"], sck=sck, mosi=mosi, miso=miso)
        return self._spi

    def i2c(self) -> machine.I2C:
        if self._i2c is None:
            bus = self.config["i2c"]
            # The default time-out of 50 ms would let a jammed bus starve the control step.
            self._i2c = machine.I2C(
                bus["id"], sda=Pin(bus["sda"]), scl=Pin(bus["scl"]), freq=bus["hz"], timeout=2000
            )
        return self._i2c

    def uart(self, port: dict, baud: int, rx_bytes: int = 256) -> machine.UART:
        """Open a UART, or open it again at another baud rate."""
        if "driver" in port:
            if port["id"] not in self._uarts:
                driver = __import__("bms." + port["driver"], None, None, ("*",))
                self._uarts[port["id"]] = driver.Uart(port, rx_bytes)
            return self._uarts[port["id"]].open(baud)
        return machine.UART(port["id"], baud, tx=Pin(port["tx"]), rx=Pin(port["rx"]), rxbuf=rx_bytes)

    def timer(self, hz: float, callback: "Callable", hard: bool = False) -> "Any":
        """A periodic timer. A hard one interrupts Python itself; the ESP32 has none, and runs it soft."""
        timer: Any = machine.Timer(-1 if self.is_rp2040 else len(self._timers))
        if self.is_rp2040:
            timer.init(mode=timer.PERIODIC, freq=hz, callback=callback, hard=hard)
        else:
            timer.init(mode=timer.PERIODIC, freq=hz, callback=callback)
        self._timers.append(timer)
        return timer

    def stop_timers(self) -> None:
        while self._timers:
            self._timers.pop().deinit()

    def watchdog(self, timeout_ms: int) -> machine.WDT:
        return machine.WDT(timeout=timeout_ms)

    def watchdog_has_fired(self) -> bool:
        if self.is_rp2040:
            # reset_cause() says WDT_RESET after machine.reset() too; this bit is for a real time-out.
            return bool(machine.mem32[_RP2040_WATCHDOG_REASON] & 1)
        return machine.reset_cause() == machine.WDT_RESET
