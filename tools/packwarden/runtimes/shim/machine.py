"""Stands in for `machine`. On an ESP32 board it refuses what that port does not have."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

mcu: "Any" = None
PWRON_RESET, WDT_RESET, SOFT_RESET = 1, 3, 5
_RP2040_WATCHDOG_REASON = 0x4005_8008


def _only_on(port: str, what: str) -> None:
    if mcu.port != port:
        raise ValueError("the " + mcu.port + " port has no " + what)


def reset_cause() -> int:
    return WDT_RESET if mcu.watchdog_fired else PWRON_RESET


def disable_irq() -> bool:
    masked, mcu.masked = mcu.masked, True
    return masked


def enable_irq(state: bool) -> None:
    mcu.masked = state


class _Registers:
    def __getitem__(self, address: int) -> int:
        if mcu.port != "rp2040" or address != _RP2040_WATCHDOG_REASON:
            raise ValueError("no register is simulated at " + hex(address))
        return int(mcu.watchdog_fired)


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
        return None

    __call__ = value

    def irq(self, handler: "Any", trigger: int = 12, hard: bool = False) -> None:
        if hard:
            _only_on("rp2040", "hard pin interrupts")
        mcu.pin_handlers[self.number] = (self, handler, trigger & 4, trigger & 8, hard)


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin) -> None:
        self.pin = pin.number
        self.volts = mcu.pcb.volts

    def atten(self, attenuation: int) -> None:
        _only_on("esp32", "ADC attenuation")

    def read_u16(self) -> int:
        counts = int(self.volts(self.pin) * 1241.2121 + 0.5)  # 4096 counts in 3.3 V
        counts = 0 if counts < 0 else 4095 if counts > 4095 else counts
        return counts << 4 | counts >> 8

    def read_uv(self) -> int:
        _only_on("esp32", "read_uv")
        volts = self.volts(self.pin)
        # Blind near ground, and bent above 2.45 V.
        volts = max(volts, 0.142) if volts < 2.45 else min(2.45 + 0.8 * (volts - 2.45), 3.15)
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
            mcu.pcb.pwm(self.pin, self.hz, self.duty / 65535)


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, number: int = -1) -> None:
        if not (number == -1 if mcu.port == "rp2040" else 0 <= number < 4):
            raise ValueError("the " + mcu.port + " port has no timer " + str(number))
        self.alarm = mcu.new_alarm(self)

    def init(
        self, mode: int = 1, freq: float = 0, period: int = 0, callback: "Any" = None, **more: bool
    ) -> None:
        if more:
            _only_on("rp2040", "hard timers")
        alarm, period_us = self.alarm, round(1_000_000 / freq) if freq else 1000 * period
        alarm.callback, alarm.hard = callback, more.get("hard", False)
        alarm.period_us = period_us if mode == Timer.PERIODIC else 0
        alarm.due_us = mcu.now_us + period_us

    def deinit(self) -> None:
        self.alarm.due_us = 1 << 61


class WDT:
    def __init__(self, timeout: int = 5000) -> None:
        if mcu.port == "rp2040" and timeout > 8388:
            raise ValueError("timeout exceeds 8388")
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
    def __init__(self, number: int, sda: Pin, scl: Pin, freq: int = 400_000, timeout: int = 50_000) -> None:
        self.byte_us = 9_000_000 / freq

    def _finish(self, acknowledged: bool, length: int) -> None:
        mcu.spend((1 + length * acknowledged) * self.byte_us)
        if not acknowledged:
            raise OSError(5 if mcu.port == "rp2040" else 19)

    def writeto(self, address: int, data: "Any", stop: bool = True) -> int:
        self._finish(mcu.pcb.i2c_write(address, bytes(data)), len(data))
        return len(data)

    def writevto(self, address: int, pieces: "Any", stop: bool = True) -> int:
        return self.writeto(address, b"".join([bytes(piece) for piece in pieces]))

    def writeto_mem(self, address: int, register: int, data: "Any") -> None:
        self.writeto(address, bytes((register,)) + bytes(data))

    def readfrom_into(self, address: int, into: "Any") -> None:
        data = mcu.pcb.i2c_read(address, len(into))
        self._finish(data is not None, len(into))
        into[:] = data

    def readfrom_mem_into(self, address: int, register: int, into: "Any") -> None:
        pcb = mcu.pcb
        data = pcb.i2c_read(address, len(into)) if pcb.i2c_write(address, bytes((register,))) else None
        self._finish(data is not None, len(into) + 2)
        into[:] = data


class UART:
    def __init__(self, number: int, baudrate: int, tx: Pin, rx: Pin, rxbuf: int = 256) -> None:
        self.tx, self.baud, self.room = tx.number, baudrate, rxbuf
        self.sent_us = 0
        self.coming: list[list[Any]] = []  # [time at which the next byte starts, bytes]
        self.received = b""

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
