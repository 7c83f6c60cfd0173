"""Pins, buses and timers by the board file's names. What differs between the chips is in `bms.ports`."""

import machine
from machine import Pin

from bms import ports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_I2C_TIMEOUT_US = 2000  # the default of 50 ms would let a jammed bus starve the control step


class Hardware:
    def __init__(self, config: dict) -> None:
        chip = ports.this_chips_name()
        if chip != config["mcu"]:
            raise ValueError('it was built for mcu = "%s", and this chip is an %s' % (config["mcu"], chip))
        self.port = ports.this_chip()
        self.config = config
        self.is_rp2040 = chip == "rp2040"
        self.chips: dict = {}  # expanders and external ADCs, whose pins are named "chip.pin"
        self.read_slow: Any = None  # set by a sampler, which owns the ADC from then on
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
        return self.port.trip_line(pin, Pin.PULL_DOWN if fails_low else Pin.PULL_UP, handler)

    def adc(self, pin: int) -> "Callable[[], int]":
        """A function that reads 12 bits. 4096 stands for the configuration's `adc_full_mv`."""
        return self.port.adc(pin)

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
            self._i2c = self.port.i2c(self.config["i2c"], _I2C_TIMEOUT_US)
        return self._i2c

    def uart(self, port: dict, baud: int, rx_bytes: int = 256) -> machine.UART:
        """Open a UART, or open it again at another baud rate."""
        if "driver" in port:
            if port["id"] not in self._uarts:
                self._uarts[port["id"]] = port["driver"](port, rx_bytes)
            return self._uarts[port["id"]].open(baud)
        try:
            return self.port.uart(port, baud, rx_bytes)
        except (OSError, ValueError) as error:
            raise OSError("UART %(id)d on pins %(tx)d and %(rx)d does not open: " % port + str(error))

    def timer(self, hz: float, callback: "Callable", hard: bool = False) -> "Any":
        """A periodic timer. A hard one interrupts Python itself, on a chip that can do that."""
        return self.port.timer(hz, callback, hard)

    def stop_timers(self) -> None:
        self.port.stop_timers()

    def watchdog(self, timeout_ms: int) -> machine.WDT:
        return machine.WDT(timeout=timeout_ms)

    def watchdog_has_fired(self) -> bool:
        return self.port.watchdog_has_fired()
