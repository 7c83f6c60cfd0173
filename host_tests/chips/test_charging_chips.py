"""The chargers, the LTC6802-2 and the DS18B20, against bytes and drivers that are not ours."""

from types import SimpleNamespace

import pytest
from crccheck.crc import Crc8Smbus
from pymeasure.adapters import Adapter
from pymeasure.instruments.tdk import TDK_Gen40_38

from charging_rig import FLOWS_S, charging
from pack_rig import board, simulate
from packwarden.chips.can_bus import Frame
from packwarden.components.ds18b20 import model as ds18b20
from packwarden.components.ltc6802 import model as ltc6802
from packwarden.runtimes.loader import Loader

ELCON_98_V_16_A = bytes.fromhex("03 D4 00 A0 00 00 00 00")  # the maker's example


def world_of(name):
    """A plant whose firmware never runs."""
    return simulate(10, on=board(name), soc_pct=50).world


def test_the_elcon_model_obeys_the_makers_example_for_five_seconds():
    world = world_of("hyperloop-64s")
    supply, bus = world.chips["supply"], world.chips["charger"].bus
    supply.plugged, heard = True, []
    bus.nodes.append(heard.append)
    bus.send(Frame(0x1806E5F4, ELCON_98_V_16_A, extended=True))
    world.pcb.advance(4_900_000)
    assert (supply.on, supply.set_v, supply.set_a) == (True, 98, 16)
    assert [frame.identifier for frame in heard[1:]] == [0x18FF50E5] * 4
    world.pcb.advance(5_100_000)
    assert not supply.on


def test_the_elcon_driver_sends_the_makers_example():
    with charging("hyperloop-64s", 10) as simulation:
        simulation.run_until(FLOWS_S)
        heard, system = [], simulation.runtime.system
        simulation.world.chips["charger"].bus.nodes.append(heard.append)
        system.parts["charging"].charger.drive(SimpleNamespace(mv=98_000, ma=16_000), system.readings, 1000)
        simulation.run_until(simulation.now_s + 0.01)
    assert Frame(0x1806E5F4, ELCON_98_V_16_A, extended=True) in heard


class Wire(Adapter):
    def __init__(self, pcb):
        super().__init__()
        self.pcb = pcb

    def _write(self, command):
        self.pcb.uart_write(0, command.encode() + b"\r", 9600)

    def _read(self):
        ((_, _, reply),) = self.pcb.uart_take(0)
        assert reply.endswith(b"\r")
        return reply[:-1].decode()


def test_pymeasure_operates_the_genesys_model():
    world = world_of("fsae-lfp")
    plant = world.chips["supply"]
    plant.plugged, world.switches.welded = True, world.board.modes["active"]
    world.switches.update()
    supply = TDK_Gen40_38(Wire(world.pcb), address=6)
    supply.over_voltage, supply.voltage_setpoint, supply.current_setpoint = 28, 25.5, 12.5
    assert (supply.output_enabled, supply.mode, supply.current) == (False, "OFF", 0)
    supply.output_enabled = True
    assert (supply.voltage_setpoint, supply.current_setpoint, supply.over_voltage) == (25.5, 12.5, 28)
    assert (supply.output_enabled, supply.mode, supply.current, plant.amps) == (True, "CC", 12.5, 12.5)
    assert supply.id[0] == "LAMBDA"
    assert [field[:2] for field in supply.status] == ["MV", "PV", "MC", "PC", "SR", "FR"]
    assert supply.ask("PV 27.5") == "E01"  # too near the trip level
    supply.write("ADR 7")
    assert world.pcb.uart_take(0) == []


def test_the_genesys_driver_addresses_first_and_survives_a_supply_that_restarts():
    with charging("fsae-lfp", 10) as simulation:
        model, lines = simulation.world.chips["charger"], []
        answer = model.answer
        model.answer = lambda line: lines.append(line) or answer(line)
        simulation.run_until(FLOWS_S)
        assert lines[0] == "ADR 6"
        assert (
            lines.index("OVP 28.46")
            < lines.index("OUT 1")
            < lines.index("PV 26.18")
            < lines.index("PC 20.00")
        )
        model.addressed = False
        simulation.run()
        assert (simulation.history.faults, simulation.world.chips["supply"].amps) == ([], 20)


def test_the_ltc6802_model_and_driver_agree_with_the_datasheets_layout():
    world = world_of("fsae-lfp")
    world.harness.forced_v = {0: 0xABC * 0.0015, 1: 0x123 * 0.0015}

    def ask(command, length=0):
        world.pcb.drive(17, 0)
        reply = world.pcb.spi(bytes.fromhex(command) + b"\xff" * length)
        world.pcb.drive(17, 1)
        world.pcb.advance(world.pcb.now_us + 15_000)
        return reply[2:]

    ask("80 01 61 00 00 00 00 00")
    assert ask("80 02", 7)[0] == 0x61
    ask("10")
    reply = ask("80 04", 19)
    # CVR00 is C1V[7:0]; CVR01 is C2V[3:0] and C1V[11:8]; CVR02 is C2V[11:4].
    assert reply[:3] == bytes([0xBC, 0x3A, 0x12])
    assert reply[18] == Crc8Smbus.calc(reply[:18])
    assert ask("81 04", 19) == b"\xff" * 19
    count_at = Loader().load("bms.drivers.ltc6802").count_at
    assert (count_at(reply, 0), count_at(reply, 1)) == (0xABC, 0x123)
    assert ltc6802.with_pec(b"123456789")[-1] == 0xF4  # the catalogued check value of this CRC


# What real sensors sent, as Linux printed it in their owners' notes.
CAPTURES = {
    "68 01 4b 46 7f ff 08 10 05": 22.5,
    "6a 01 4b 46 7f ff 06 10 5f": 22.625,
    "38 00 4b 46 7f ff 08 10 25": 3.5,
    "b8 01 4b 46 7f ff 08 10 8a": 27.5,
}


@pytest.mark.parametrize(("capture", "celsius"), CAPTURES.items())
def test_the_ds18b20_model_and_driver_agree_with_real_sensors(capture, celsius):
    data, sixteenths = bytes.fromhex(capture), round(16 * celsius)
    tenths_of = Loader().load("bms.drivers.ds18b20").tenths_of
    assert ds18b20.scratchpad(sixteenths, 16 - sixteenths % 16) == data
    assert tenths_of(data) == round(10 * celsius)
    assert tenths_of(bytes([data[0] ^ 1]) + data[1:]) is None


def test_a_ds18b20_that_has_not_converted_or_is_shorted_gives_no_temperature():
    tenths_of = Loader().load("bms.drivers.ds18b20").tenths_of
    assert tenths_of(bytes.fromhex("50 05 4b 46 7f ff 0c 10 1c")) is None
    assert tenths_of(bytes(9)) is None
    assert tenths_of(ds18b20.scratchpad(0xFF5E - 0x10000, 2)) == -101  # the datasheet's -10.125 °C
