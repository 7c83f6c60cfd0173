"""The emulator's repaired peripherals, driven by the stock image's own drivers."""

import hashlib

import pytest

from packwarden.plant.pcb import Pcb
from pico_rig import Rig

MAIN = "import gc, hashlib, machine, math, time\nfrom machine import ADC, I2C, PWM, SPI, UART, Pin\n"


class Chip:
    """Answers on every bus with the complement of what it was sent."""

    def __init__(self, pcb):
        self.pcb = pcb
        self.log = []
        pcb.spi_chips[17] = pcb.i2c_chips[0x20] = pcb.uart_chips[0] = self

    def select(self):
        self.log.append("select")

    def deselect(self):
        self.log.append("deselect")

    def transfer(self, data):
        return bytes(255 - byte for byte in data)

    def write(self, data):
        self.log.append(data)
        return True

    def read(self, length):
        return self.transfer(self.log[-1]).ljust(length, b"\0")

    def receive(self, data, baud):
        self.pcb.uart_reply(0, self.pcb.now_us + 1000, baud, self.transfer(data))

    def line_break(self, duration_us):
        self.log.append(duration_us)


@pytest.fixture
def rig():
    pcb = Pcb()
    chip = Chip(pcb)
    with Rig(MAIN, pcb=pcb) as rig:
        rig.chip = chip
        yield rig


def test_the_fast_core_matches_rp2040js_to_the_cycle():
    work = (
        "sum(math.sin(i) / (i + 1) for i in range(200)), -7**150 // 3**99, sorted(str(3**90)), "
        "hashlib.sha256(bytes(range(256))).digest(), gc.collect(), time.ticks_us()"
    )
    results = []
    for plain in (False, True):
        with Rig(MAIN, chip={"missCycles": 0, "plainCore": plain}) as rig:
            results.append(rig.value(work))
    assert results[0] == results[1]
    assert results[0][1] == -(7**150) // 3**99
    assert results[0][3] == hashlib.sha256(bytes(range(256))).digest()


@pytest.mark.parametrize("length", [3, 200])  # MicroPython uses DMA from 32 bytes on
def test_spi_bytes_cross_in_order_and_take_their_time(rig, length):
    rig.run(f"spi = SPI(0, 1_000_000); select = Pin(17, Pin.OUT, value=1); data = bytearray(range({length}))")
    rig.chip.log.clear()
    rig.run(
        "select(0); t = time.ticks_us(); spi.write_readinto(data, data); t = time.ticks_us() - t; select(1)"
    )
    assert rig.value("list(data)") == [255 - byte for byte in range(length)]
    assert 8 * length <= rig.value("t") <= 8.2 * length + 300
    assert rig.chip.log == ["select", "deselect"]


def test_i2c_writes_reads_and_refuses_an_absent_address(rig):
    rig.run("bus = I2C(0, freq=400_000)")
    assert rig.value("bus.readfrom_mem(0x20, 5, 2)") == b"\xfa\0"
    rig.run("bus.writeto_mem(0x20, 1, b'abc')")
    assert rig.chip.log == [b"\5", b"\1abc"]
    for call in ("writeto(0x21, b'a')", "readfrom(0x21, 1)"):
        rig.pico.type_line(f"bus.{call}")
        rig.wait(20)
        assert "EIO" in rig.pico.take_output()
    assert rig.value("bus.readfrom_mem(0x20, 7, 1)") == b"\xf8"


def test_uart_bytes_arrive_at_the_baud_rate_and_a_break_is_seen(rig):
    rig.run("uart = UART(0, 250_000, rxbuf=512); uart.sendbreak()")
    assert 52 <= rig.chip.log[-1] <= 150
    assert 70 <= rig.value("uart.write(bytes(range(200))), time.sleep_ms(5), uart.any()")[2] <= 125
    rig.wait(10)
    assert rig.value("uart.read()") == bytes(255 - byte for byte in range(200))


def test_inputs_follow_the_board_or_else_the_pull(rig):
    assert rig.value("Pin(9, Pin.IN, Pin.PULL_UP)(), Pin(8, Pin.IN, Pin.PULL_DOWN)()") == (1, 0)
    rig.pcb.set_input(9, 0)
    rig.pcb.set_input(8, 1)
    rig.pcb.analog_sources[27] = lambda: 0.825
    assert rig.value("Pin(9)(), Pin(8)(), ADC(27).read_u16() >> 4") == (0, 1, 1024)


def test_pwm_reaches_the_board_as_frequency_and_duty(rig):
    waves = []
    rig.pcb.watch_pwm(15, lambda *wave: waves.append(wave))
    rig.run("pwm = PWM(Pin(15), freq=20_000, duty_u16=16384)")
    assert waves[-1] == pytest.approx((20_000, 0.25), rel=0.002)


def test_a_flash_write_takes_its_time_and_outlives_a_power_cut(rig):
    rig.run("coil = Pin(2, Pin.OUT, value=1); t = time.ticks_ms()")
    rig.run("with open('kept', 'w') as file: file.write('x' * 3000)")
    assert rig.value("time.ticks_ms() - t") >= 45
    rig.pcb.after(1000, lambda: rig.pcb.set_power(False))
    rig.pcb.after(50_000, lambda: rig.pcb.set_power(True))
    rig.wait(40)
    assert rig.pcb.outputs[2] is None
    assert rig.value("len(open('kept').read()), machine.reset_cause() == machine.PWRON_RESET") == (3000, True)
    assert rig.value("time.ticks_ms()") < 50


def test_the_watchdog_really_resets(rig):
    rig.run("coil = Pin(2, Pin.OUT, value=1); dog = machine.WDT(timeout=200)")
    rig.wait(190)
    assert rig.pcb.outputs[2] == 1
    rig.wait(20)
    assert rig.pcb.outputs[2] is None
    assert rig.value("machine.mem32[0x40058008]") == 1  # REASON: TIMER
    rig.run("machine.reset()")
    assert rig.value("machine.mem32[0x40058008]") == 2  # FORCE


def test_the_clock_can_start_just_before_the_ticks_wrap():
    with Rig(MAIN, ticks_start_us=2**30 * 1000 - 100_000) as rig:
        before, _, after = rig.value("time.ticks_ms(), time.sleep_ms(200), time.ticks_ms()")
    assert after < before
    assert (after - before) % 2**30 == pytest.approx(200, abs=2)
