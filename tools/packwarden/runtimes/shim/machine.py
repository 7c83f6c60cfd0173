"""Stands in for `machine`. It has the limits of the board's own port: see `packwarden.ports.base.Behaviour`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

mcu: "Any" = None
PWRON_RESET, WDT_RESET, SOFT_RESET = 1, 3, 5
_WATCHDOG_REASON, _WATCHDOG_CONTROL_CLEAR, _WATCHDOG_ENABLE = 8, 0x3000, 1 << 30


class StrayAccess(BaseException):
    """The firmware has used an address that is none of this chip's known registers. No `except` may hide that."""


def _needs(has_it: object, what: str) -> None:
    if not has_it:
        raise ValueError("the " + mcu.port + " port has no " + what)


def reset() -> None:
    mcu.restarted = mcu.dead = True
    mcu.spend(0)


def reset_cause() -> int:
    return WDT_RESET if mcu.watchdog_fired else PWRON_RESET


def disable_irq() -> bool:
    masked, mcu.masked = mcu.masked, True
    return masked


def enable_irq(state: bool) -> None:
    mcu.masked = state


def _set_latch(pin: int, level: int) -> None:
    """Change the level of a pin that is an output already."""
    if mcu.pcb.outputs.get(pin) is not None and not mcu.dead:
        mcu.pcb.drive(pin, level)


class _Registers:
    def __getitem__(self, address: int) -> int:
        known = mcu.facts["registers"]
        if address - _WATCHDOG_REASON == known["watchdog"]:
            return int(mcu.watchdog_fired)
        pin, rest = divmod(address - known["pin_function"], known["pin_stride"])
        if 0 <= pin < 49 and not rest:
            return known["pwm_function" if pin in mcu.pwm_pins else "gpio_function"]
        raise StrayAccess("the " + mcu.port + " was read at " + hex(address))

    def __setitem__(self, address: int, bits: int) -> None:
        known = mcu.facts["registers"]
        if address - _WATCHDOG_CONTROL_CLEAR == known["watchdog"] and bits == _WATCHDOG_ENABLE:
            mcu.watchdog_due_us = 1 << 61
            return
        for level, banks in enumerate((known["output_clear"], known["output_set"])):
            if address in banks:
                for bit in range(32):
                    if bits >> bit & 1:
                        _set_latch(32 * banks.index(address) + bit, level)
                return
        raise StrayAccess("the " + mcu.port + " was written at " + hex(address))


mem32 = _Registers()


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, number: int, mode: int = -1, pull: "int | None" = None, value: int = 0) -> None:
        self.number = number
        self.init(mode, pull, value)

    def init(self, mode: int = -1, pull: "int | None" = None, value: int = 0) -> None:
        self.mode, self.pull, self.level = mode, pull, value
        if mode != -1 and self.number in mcu.pwm_pins:
            mcu.pwm_pins.remove(self.number)
            mcu.pcb.pwm(self.number, 0, 0)
        if mode == Pin.IN:
            mcu.pcb.drive(self.number, None)
        elif mode != -1:
            self.value(value)

    def resolve(self, level: "int | None") -> int:
        return int(self.pull == Pin.PULL_UP) if level is None else level

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return self.level if self.mode == Pin.OUT else self.resolve(mcu.pcb.level(self.number))
        self.level = level = 1 if level else 0
        if not mcu.dead and self.mode > Pin.IN:
            mcu.pcb.drive(self.number, None if level and self.mode == Pin.OPEN_DRAIN else level)
        elif self.mode == -1:
            _set_latch(self.number, level)
        return None

    __call__ = value

    def irq(self, handler: "Any", trigger: int = 12, hard: bool = False) -> None:
        if hard:
            _needs(mcu.facts["hard_interrupts"], "hard pin interrupts")
        mcu.pin_handlers[self.number] = (self, handler, trigger & 4, trigger & 8, hard)


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin) -> None:
        self.pin = pin.number
        self.volts = mcu.pcb.volts
        self.curve_v = mcu.facts["adc_curve_v"]

    def atten(self, attenuation: int) -> None:
        _needs(self.curve_v, "ADC attenuation")

    def read_u16(self) -> int:
        counts = int(self.volts(self.pin) * 1241.2121 + 0.5)  # 4096 counts in 3.3 V
        counts = 0 if counts < 0 else 4095 if counts > 4095 else counts
        return counts << 4 | counts >> 8

    def read_uv(self) -> int:
        _needs(self.curve_v, "read_uv")
        if not mcu.adc_calibrated:
            raise OSError(-262, "ESP_ERR_NOT_SUPPORTED")
        volts = self.volts(self.pin)
        # Blind near ground, and bent near the top.
        blind_v, bend_v, top_v = self.curve_v
        volts = max(volts, blind_v) if volts < bend_v else min(bend_v + 0.8 * (volts - bend_v), top_v)
        return int(volts * 1000 + 0.5) * 1000


class PWM:
    def __init__(self, pin: Pin, freq: int = 1000, duty_u16: int = 0) -> None:
        self.pin, self.hz, self.duty = pin.number, freq, duty_u16
        self._tell()

    def freq(self, hz: int) -> None:
        self.hz = hz
        self._tell()

    def duty_u16(self, duty: int) -> None:
        self.duty = duty
        self._tell()

    def deinit(self) -> None:
        self.duty_u16(0)

    def _tell(self) -> None:
        if not mcu.dead:
            mcu.pwm_pins.add(self.pin)
            mcu.pcb.pwm(self.pin, self.hz, self.duty / 65535)


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, number: int = -1) -> None:
        _needs(number in mcu.facts["timers"], "timer " + str(number))
        self.number = number
        # A numbered timer is one piece of hardware, however often it is asked for.
        same = [alarm for alarm in mcu.alarms if number >= 0 and alarm.owner.number == number]
        self.alarm = same[0] if same else mcu.new_alarm(self)

    def init(
        self, mode: int = 1, freq: float = 0, period: int = 0, callback: "Any" = None, **more: bool
    ) -> None:
        if more:
            _needs(mcu.facts["hard_interrupts"] or not more["hard"], "hard timers")
        alarm, period_us = self.alarm, round(1_000_000 / freq) if freq else 1000 * period
        alarm.callback, alarm.hard = callback, more.get("hard", False)
        alarm.period_us = period_us if mode == Timer.PERIODIC else 0
        alarm.due_us = mcu.now_us + period_us

    def deinit(self) -> None:
        self.alarm.due_us = 1 << 61


class WDT:
    def __init__(self, timeout: int = 5000) -> None:
        longest_ms = mcu.facts["longest_watchdog_ms"]
        if longest_ms and timeout > longest_ms:
            raise ValueError("timeout exceeds " + str(longest_ms))
        mcu.watchdog_us = 1000 * timeout
        self.feed()

    def feed(self) -> None:
        mcu.watchdog_due_us = mcu.now_us + mcu.watchdog_us


class SPI:
    def __init__(self, number: int, baudrate: int, **settings: "Any") -> None:
        self.init(baudrate, **settings)

    def init(self, baudrate: int, polarity: int = 0, phase: int = 0, **pins: "Any") -> None:
        self.byte_us = 8_000_000 / baudrate

    def _transfer(self, data: "Any") -> bytes:
        reply = mcu.pcb.spi(bytes(data))
        mcu.spend(len(reply) * self.byte_us + 1)
        return reply

    def write(self, data: "Any") -> None:
        self._transfer(data)

    def write_readinto(self, data: "Any", into: "Any") -> None:
        into[:] = self._transfer(data)

    def readinto(self, into: "Any", write: int = 0) -> None:
        into[:] = self.read(len(into), write)

    def read(self, length: int, write: int = 0) -> bytes:
        return self._transfer(bytes((write,)) * length)


class I2C:
    """A line that the board holds low jams the bus."""

    def __init__(self, number: int, sda: Pin, scl: Pin, freq: int = 400_000, timeout: int = 50_000) -> None:
        self.byte_us = 9_000_000 / freq
        self.sda, self.scl, self.timeout_us = sda.number, scl.number, timeout

    def _jammed(self, length: int) -> bool:
        """Raises OSError after the driver's wait. True if the transfer seems to work, and reaches no chip."""
        if mcu.pcb.level(self.scl) == 0 or mcu.pcb.level(self.sda) == 0:
            mcu.block(1000 * mcu.facts["jammed_i2c_ms_per_byte"] * (1 + length) or self.timeout_us)
            raise OSError(116)
        return False

    def _finish(self, acknowledged: bool, length: int) -> None:
        mcu.spend((1 + length * acknowledged) * self.byte_us)
        if not acknowledged:
            raise OSError(mcu.facts["i2c_nack_errno"])

    def writeto(self, address: int, data: "Any", stop: bool = True) -> int:
        self._finish(self._jammed(len(data)) or mcu.pcb.i2c_write(address, bytes(data)), len(data))
        return len(data)

    def writevto(self, address: int, pieces: "Any", stop: bool = True) -> int:
        return self.writeto(address, b"".join([bytes(piece) for piece in pieces]))

    def writeto_mem(self, address: int, register: int, data: "Any") -> None:
        self.writeto(address, bytes((register,)) + bytes(data))

    def readfrom_into(self, address: int, into: "Any", stop: bool = True) -> None:
        data = bytes(len(into)) if self._jammed(len(into)) else mcu.pcb.i2c_read(address, len(into))
        self._finish(data is not None, len(into))
        into[:] = data

    def readfrom_mem_into(self, address: int, register: int, into: "Any", addrsize: int = 8) -> None:
        pcb, data = mcu.pcb, None
        if self._jammed(len(into) + 1):
            data = bytes(len(into))
        elif pcb.i2c_write(address, register.to_bytes(addrsize // 8, "big")):
            data = pcb.i2c_read(address, len(into))
        self._finish(data is not None, len(into) + 2)
        into[:] = data


class SoftI2C(I2C):
    def __init__(self, scl: Pin, sda: Pin, freq: int = 400_000, timeout: int = 50_000) -> None:
        super().__init__(-1, sda, scl, freq, timeout)
        # Each half of a bit waits whole microseconds. The 1.5 µs for working the pins is an estimate.
        self.byte_us = 9 * (2 * max(500_000 // freq, 1) + 1.5)

    def _jammed(self, length: int) -> bool:
        if mcu.pcb.level(self.scl) == 0:
            mcu.block(self.timeout_us)
            raise OSError(116)
        return mcu.pcb.level(self.sda) == 0  # that reads as an acknowledgement, and as zeros


class UART:
    def __init__(self, number: int, baudrate: int, tx: Pin, rx: Pin, rxbuf: int = 256) -> None:
        _needs(number in mcu.facts["uarts"], "UART " + str(number))
        if rxbuf < mcu.facts["smallest_rx_b"]:
            raise OSError(-1, "ESP_FAIL")
        self.tx, self.baud, self.room = tx.number, baudrate, rxbuf
        self.sent_us = 0
        self.coming: list[list[Any]] = []  # [time at which the next byte starts, bytes]
        self.received = b""

    def init(self, baudrate: int) -> None:
        self.baud = baudrate

    def write(self, data: "Any") -> int:
        # The chip hears it at once; only `flush` waits for the wire.
        self.sent_us = max(self.sent_us, mcu.now_us) + len(data) * 10_000_000 // self.baud
        if not mcu.dead:
            mcu.pcb.uart_write(self.tx, bytes(data), self.baud)
            for start_us, baud, reply in mcu.pcb.uart_take(self.tx):
                garbled = abs(baud - self.baud) * 30 > baud
                self.coming.append([start_us, bytes(len(reply)) if garbled else reply])
        return len(data)

    def flush(self) -> None:
        mcu.run_until(self.sent_us)

    def any(self) -> int:
        while self.coming:
            start_us, data = self.coming[0]
            whole = max((mcu.now_us - start_us) * self.baud // 10_000_000, 0)
            self.received = (self.received + data[:whole])[: self.room]
            if whole < len(data):
                self.coming[0] = [start_us + whole * 10_000_000 // self.baud, data[whole:]]
                break
            self.coming.pop(0)
        return len(self.received)

    def read(self, length: int = 1 << 20) -> "bytes | None":
        self.any()
        data, self.received = self.received[:length], self.received[length:]
        return data or None

    def readinto(self, into: "Any", length: int = 0) -> "int | None":
        data = self.read(length or len(into))
        if not data:
            return None
        into[: len(data)] = data
        return len(data)
