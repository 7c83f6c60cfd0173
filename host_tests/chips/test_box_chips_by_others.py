"""The models of the box's chips, operated by drivers that other people wrote for the real ones."""

import sys
import types

import adafruit_mcp2515
import adafruit_sdcard
import adafruit_ssd1306
import pytest
from adafruit_ads1x15 import ads1015 as adafruit_ads1015
from adafruit_ads1x15.analog_in import AnalogIn
from adafruit_mcp2515 import canio

from bms.drivers import ads1015 as our_ads1015
from bms.drivers import lcd1602 as our_lcd
from bms.drivers import ssd1306 as our_oled
from packwarden.chips.can_bus import CanBus, Frame
from packwarden.components.ads1015 import model as ads1015
from packwarden.components.lcd1602 import model as lcd1602
from packwarden.components.mcp2515 import model as mcp2515
from packwarden.components.sdcard import model as sdcard
from packwarden.components.ssd1306 import model as ssd1306
from packwarden.plant.pcb import Pcb

SELECT = 5


class Bus:
    """A `Pcb` as CircuitPython's SPI, I2C and chip-select pin. Every transfer takes 0.2 ms."""

    def __init__(self):
        self.pcb = Pcb()

    def try_lock(self):
        self.pcb.advance(self.pcb.now_us + 200)
        return True

    def unlock(self):
        pass

    def configure(self, **settings):
        pass

    def switch_to_output(self, value=False):
        self.pcb.drive(SELECT, int(value))

    value = property(fset=switch_to_output)

    def _spi(self, data):
        self.try_lock()
        return self.pcb.spi(bytes(data))

    def write(self, data, start=0, end=None):
        self._spi(data[start:end])

    def readinto(self, into, start=0, end=None, write_value=0):
        into[start:end] = self._spi([write_value] * len(into[start:end]))

    def write_readinto(self, data, into, out_start=0, out_end=None, in_start=0, in_end=None):
        into[in_start:in_end] = self._spi(data[out_start:out_end])

    def writeto(self, address, data, start=0, end=None):
        assert self.pcb.i2c_write(address, bytes(data[start:end]))

    def readfrom_into(self, address, into, start=0, end=None):
        into[start:end] = self.pcb.i2c_read(address, len(into[start:end]))

    def writeto_then_readfrom(self, address, data, into, out_start=0, out_end=None, in_start=0, in_end=None):
        self.writeto(address, data, out_start, out_end)
        self.readfrom_into(address, into, in_start, in_end)

    # And as MicroPython's I2C, for our own drivers.

    def readfrom_mem_into(self, address, register, into):
        self.writeto_then_readfrom(address, bytes([register]), into)


@pytest.mark.parametrize(("clock_hz", "bit_rate"), [(16_000_000, 500_000), (8_000_000, 250_000)])
@pytest.mark.parametrize(("identifier", "extended"), [(0x5A3, False), (0x18FF_50E5, True)])
def test_adafruit_sends_and_receives_through_the_mcp2515(clock_hz, bit_rate, identifier, extended):
    bus, heard = Bus(), []
    wire = CanBus(bus.pcb, bit_rate)
    mcp2515.Model(bus.pcb, SELECT, clock_hz, wire)
    wire.nodes.append(heard.append)
    driver = adafruit_mcp2515.MCP2515(bus, bus, baudrate=bit_rate, crystal_freq=clock_hz)
    driver.send(canio.Message(identifier, b"\x01\x80\xfe", extended=extended))
    wire.send(Frame(identifier - 1, b"answered", extended), heard.append)
    wire.send(Frame(identifier - 2, bytes(4), extended, remote=True), heard.append)
    bus.pcb.advance(bus.pcb.now_us + 5000)
    assert heard == [Frame(identifier, b"\x01\x80\xfe", extended)]
    message = driver.read_message()
    assert (message.id, bytes(message.data), message.extended) == (identifier - 1, b"answered", extended)
    assert driver.read_message().id == identifier - 2


def test_the_mcp2515_is_deaf_and_dumb_at_the_wrong_bit_rate():
    bus, heard = Bus(), []
    wire = CanBus(bus.pcb, 250_000)
    mcp2515.Model(bus.pcb, SELECT, 16_000_000, wire)
    wire.nodes.append(heard.append)
    driver = adafruit_mcp2515.MCP2515(bus, bus, baudrate=500_000)
    driver.send(canio.Message(1, b"a"))
    wire.send(Frame(2, b"b"), heard.append)
    bus.pcb.advance(bus.pcb.now_us + 5000)
    assert (heard, driver.read_message()) == ([], None)


def test_adafruit_starts_reads_and_writes_the_sd_card(monkeypatch):
    bus, blocks = Bus(), {70_000: bytes(range(256)) * 2}
    sdcard.Model(bus.pcb, SELECT, blocks)
    monkeypatch.setattr(
        adafruit_sdcard.time, "sleep", lambda s: bus.pcb.advance(bus.pcb.now_us + int(s * 1e6))
    )
    card, block = adafruit_sdcard.SDCard(bus, bus), bytearray(512)
    assert 7.5e9 < 512 * card.count() < 8e9
    assert card.readblocks(70_000, block) == 0
    assert block == blocks[70_000]
    assert card.writeblocks(9, block[::-1]) == 0
    assert blocks[9] == block[::-1]


@pytest.mark.parametrize("volts", [0.0, 0.731, 2.9])
def test_adafruit_and_our_driver_read_the_same_volts_from_the_ads1015(volts):
    bus = Bus()
    bus.pcb.i2c_chips[0x48] = ads1015.Model(bus.pcb, "adc")
    bus.pcb.analog_sources |= {"adc.2": lambda: volts, "adc.0-1": lambda: -volts}
    theirs = adafruit_ads1015.ADS1015(bus)
    assert AnalogIn(theirs, 2).voltage == pytest.approx(volts, abs=0.002)
    assert AnalogIn(theirs, 0, 1).voltage == pytest.approx(-volts, abs=0.002)
    ours = our_ads1015.Chip(bus, {"address": 0x48, "range_mv": 4096})
    single, pair = ours.analog("2"), ours.analog("0-1")
    while not ours.poll(25):
        bus.pcb.advance(bus.pcb.now_us + 25_000)
    assert (single(), pair()) == pytest.approx((1e6 * volts, -1e6 * volts), abs=2000)


def test_adafruit_draws_on_the_ssd1306_and_our_driver_writes_upright_letters():
    bus = Bus()
    bus.pcb.i2c_chips[0x3C] = model = ssd1306.Model()
    theirs, dots = adafruit_ssd1306.SSD1306_I2C(128, 32, bus), {(0, 0), (127, 31), (40, 9), (41, 23)}
    for x, y in dots:
        theirs.pixel(x, y, 1)
    theirs.show()
    assert {
        (x, y) for y, line in enumerate(model.lines()) for x, dot in enumerate(line) if dot == "#"
    } == dots

    model.reset()
    ours = our_oled.Display(bus, 0x3C)
    list(ours.restart())
    list(ours.show(1, b"L-7".ljust(16)))
    picture = [line[:24:2].rstrip() for line in model.lines()[16:31:3]]
    assert picture == ["#       ###", "#         #", "#   ###   #", "#        #", "###      #"]


@pytest.fixture
def rplcd(monkeypatch):
    model = lcd1602.Model()
    port = types.SimpleNamespace(write_byte=lambda address, byte: model.write(bytes([byte])))
    monkeypatch.setitem(sys.modules, "smbus", types.SimpleNamespace(SMBus=lambda number: port))
    from RPLCD import i2c

    monkeypatch.setattr(i2c, "SMBus", lambda number: port)
    return i2c.CharLCD("PCF8574", 0x27, cols=16, rows=2), model


def test_rplcd_writes_on_the_lcd_and_does_not_survive_noise(rplcd):
    theirs, model = rplcd
    theirs.write_string("Hello\r\n  -12.5 A")
    assert model.lines() == ["Hello           ", "  -12.5 A       "]
    model.upset()
    theirs.home()
    theirs.write_string("Again")
    assert not model.lines()[0].startswith("Again")


@pytest.mark.parametrize("stray", range(16))
def test_our_restart_brings_the_lcd_back_from_any_stray_nibble(rplcd, stray):
    bus, model = Bus(), rplcd[1]
    bus.pcb.i2c_chips[0x27] = model
    model.write(bytes([stray << 4 | 4, stray << 4]))
    ours = our_lcd.Display(bus, 0x27)
    for step in (ours.restart(), ours.show(0, b"0123456789abcdef"), ours.show(1, b"second".ljust(16))):
        list(step)
    assert model.lines() == ["0123456789abcdef", "second          "]
