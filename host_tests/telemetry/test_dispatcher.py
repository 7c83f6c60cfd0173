"""Several protocols on one CAN controller, with the real drivers on the chips' models."""

from types import SimpleNamespace

import pytest

from packwarden.chips import mcp2515, mcp2518fd
from packwarden.chips.can_bus import CanBus, Frame
from packwarden.plant.pcb import Pcb
from packwarden.runtimes.loader import Loader

SELECT, EXTENDED = 5, 1 << 29
CHIPS = {"mcp2515": (mcp2515, 16_000_000), "mcp2518fd": (mcp2518fd, 40_000_000)}
COMMANDS, SENSOR, CHARGER = (0x300, 0x301), (0x521, 0x522, 0x523), (EXTENDED | 0x18FF_50E5,)
INVERTER = range(0xA0, 0xB2)
on_both_chips = pytest.mark.parametrize("chip", CHIPS)


class Bench:
    """A controller on a bus, which is also its SPI bus and its clock."""

    def __init__(self, chip, **settings):
        self.pcb, self.heard, loader = Pcb(), [], Loader()
        loader.modules["time"].sleep_us = self.wait
        self.load = lambda name: loader.load(f"bms.{name}")
        self.wire = CanBus(self.pcb, 500_000)
        self.wire.nodes.append(self.heard.append)
        self.model = CHIPS[chip][0].Model(self.pcb, SELECT, CHIPS[chip][1], self.wire)
        settings |= {"clock_hz": CHIPS[chip][1], "bit_rate": 500_000, "data_bit_rate": 0}
        self.wires = self, lambda level: self.pcb.drive(SELECT, level), settings
        self.driver = self.load(f"drivers.{chip}").Controller
        self.controller = self.driver(*self.wires)

    def write(self, data):
        self.pcb.spi(bytes(data))

    def write_readinto(self, data, into):
        into[:] = self.pcb.spi(bytes(data))

    def wait(self, duration_us):
        self.pcb.advance(self.pcb.now_us + duration_us)

    def dispatch(self, *protocols):
        bus = self.load("can.dispatcher").Dispatcher(self.controller)
        for protocol in protocols:
            bus.add(protocol)
        bus.send(0)
        return bus

    def arrive(self, identifier, data=b"12345678"):
        self.wire.send(Frame(identifier & EXTENDED - 1, data, bool(identifier & EXTENDED)), self.heard.append)
        self.wait(400)

    def listener(self, wanted):
        protocol = self.load("can.dispatcher").Protocol()
        protocol.wanted, protocol.got = tuple(wanted), []
        protocol.receive = lambda identifier, data, length: protocol.got.append(
            (identifier, bytes(data[:length]))
        )
        return protocol

    def talker(self, identifier):
        """It would send for ever."""

        def send(controller, dt_ms):
            return sum(controller.send(identifier, bytes(8)) for _ in range(40)) > 0

        return SimpleNamespace(wanted=(), sends=True, send=send)


@on_both_chips
def test_each_protocol_gets_its_own_frames_of_either_kind_and_the_inverters_never_leave_the_chip(chip):
    bench = Bench(chip)
    protocols = [bench.listener(wanted) for wanted in (COMMANDS, SENSOR, CHARGER)]
    bus = bench.dispatch(*protocols)
    for identifier in (*INVERTER, EXTENDED | 0x300, EXTENDED | 0x300 << 18, 0x18FF_50E5 >> 18):
        bench.arrive(identifier)
        assert bench.controller.receive() == -1, hex(identifier)
    for identifier in range(0x500, 0x540):  # an MCP2515 has too few filters to keep all of these out
        if identifier not in SENSOR:
            bench.arrive(identifier)
            bus.receive(25)
    for identifier in COMMANDS + SENSOR + CHARGER:
        bench.arrive(identifier, identifier.to_bytes(5))
        bus.receive(25)
    for protocol in protocols:
        assert protocol.got == [(identifier, identifier.to_bytes(5)) for identifier in protocol.wanted]


@on_both_chips
@pytest.mark.parametrize("count", [1, 3, 6, 7, 32, 33, 70])
@pytest.mark.parametrize("kinds", [(0,), (EXTENDED,), (0, EXTENDED), (EXTENDED, 0)])
def test_no_wanted_frame_is_filtered_out_however_many_there_are(chip, count, kinds):
    bench = Bench(chip)
    protocol = bench.listener((0x123 + 23 * n) | kinds[n % len(kinds)] for n in range(count))
    bus = bench.dispatch(protocol)
    for identifier in protocol.wanted:
        bench.arrive(identifier)
        bus.receive(25)
    assert tuple(identifier for identifier, _ in protocol.got) == protocol.wanted


def test_an_mcp2515s_mask_for_standard_frames_leaves_their_data_alone():
    """By the datasheet, a mask's 16 lowest extended bits are applied to a standard frame's first two bytes."""
    bench = Bench("mcp2515")
    bench.dispatch(bench.listener(COMMANDS), bench.listener(CHARGER))
    assert bench.model.registers[0x20:0x24].hex() == "ffe00000"
    assert bench.model.registers[0x26:0x28].hex() == "ffff"


def test_two_protocols_cannot_want_one_identifier():
    bench = Bench("mcp2515")
    with pytest.raises(ValueError, match="0x301"):
        bench.dispatch(bench.listener(COMMANDS), bench.listener([0x301]))


@on_both_chips
def test_protocols_that_would_each_fill_the_controller_get_equal_shares(chip):
    bench, identifiers = Bench(chip), (1, 2, EXTENDED | 3)
    bus = bench.dispatch(*map(bench.talker, identifiers))
    for _ in range(29):
        bench.wait(25_000)
        bus.send(25)
    bench.wait(25_000)
    sent = [frame.identifier | frame.extended * EXTENDED for frame in bench.heard]
    assert [sent.count(each) / len(sent) for each in identifiers] == pytest.approx([1 / 3] * 3, abs=0.02)


@on_both_chips
def test_an_elcon_shares_a_bus_and_gets_the_makers_example(chip):
    bench = Bench(chip)
    charger = bench.load("can.elcon").Elcon()
    bus = bench.dispatch(bench.listener(COMMANDS), charger)
    charger.drive(SimpleNamespace(mv=98_000, ma=16_000), None, 25)
    bus.send(25)
    bench.wait(1000)
    bench.arrive(CHARGER[0], bytes.fromhex("03D4 009F 02 000000"))
    bus.receive(25)
    assert bench.heard == [Frame(0x1806_E5F4, bytes.fromhex("03D4 00A0 00 000000"), extended=True)]
    assert (charger.age_ms, charger.current_ma, charger.failed) == (0, 15_900, True)


@on_both_chips
@pytest.mark.parametrize(("extended", "first"), [(False, 0x300), (True, 0x1ABC_DE00)])
def test_a_controller_works_alone_with_accept_and_extended(chip, extended, first):
    bench = Bench(chip, extended=extended, accept=[first, (EXTENDED if extended else 0x800) - 2])
    bench.controller.start()
    assert bench.controller.maintain()
    assert bench.controller.send(first + 5, b"abc")
    found = []
    for identifier in range(first - 1, first + 3):
        bench.arrive(identifier | extended * EXTENDED)
        found.append(bench.controller.receive())
    assert (found, bench.heard) == ([-1, first, first + 1, -1], [Frame(first + 5, b"abc", extended)])


@pytest.mark.parametrize("kind", [0, EXTENDED])
def test_a_driver_with_one_filter_works_under_the_dispatcher(kind):
    bench = Bench("mcp2515")
    bench.controller = bench.load("can.one_filter").OneFilter(bench.driver, *bench.wires)
    protocol = bench.listener(identifier | kind for identifier in COMMANDS)
    bus = bench.dispatch(protocol, bench.talker(7 | kind))
    bench.wait(25_000)
    bench.arrive(0x301 | kind, b"go")
    bus.receive(25)
    assert (protocol.got, bench.heard[0]) == ([(0x301 | kind, b"go")], Frame(7, bytes(8), bool(kind)))
