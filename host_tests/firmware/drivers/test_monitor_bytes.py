"""Each cell monitor's driver and model, against bytes that the makers published and a third party's CRCs."""

from array import array

import pytest
from crccheck.crc import Crc, Crc8Smbus, Crc16Arc, Crc16Modbus
from hypothesis import given
from hypothesis import strategies as st

from pack_rig import at, board, simulate, with_monitor
from packwarden.components.bq76pl455 import model as bq76pl455
from packwarden.components.bq76952 import model as bq76952
from packwarden.components.bq79616 import model as bq79616
from packwarden.components.ltc681x import model as ltc681x
from packwarden.runtimes.loader import Loader

firmware = Loader().load
hex_bytes = bytes.fromhex


def started(on, *events):
    """A board in its first state, and all that its driver wrote on the UART until then."""
    simulation, heard = simulate(1, *events, on=on), []
    write = simulation.pcb.uart_write
    simulation.pcb.uart_write = lambda pin, data, baud: (heard.append(data), write(pin, data, baud))
    simulation.run_until(0.6)
    simulation.runtime.system.running = False
    return simulation, b"".join(heard)


def answer(simulation, frame, baud=1_000_000):
    simulation.pcb.uart_write(0, hex_bytes(frame), baud)
    return b"".join(data for _, _, data in simulation.pcb.uart_take(0))


@given(st.binary(max_size=80))
def test_every_checksum_agrees_with_crccheck(data):
    crc, ltc = firmware("bms.drivers.crc"), firmware("bms.drivers.ltc681x")
    table, pec = crc.reflected_table(0xA001), Crc(15, 0x4599, 16).calc(data) << 1
    assert crc.reflected16(table, data, len(data), 0) == Crc16Arc.calc(data)
    assert crc.reflected16(table, data, len(data), 0xFFFF) == Crc16Modbus.calc(data)
    assert crc.forward8(data, len(data), 0x07, 0) == bq76952.crc8(data) == Crc8Smbus.calc(data)
    assert ltc.pec(ltc.pec_table(), data, 0, len(data)) == pec
    assert bq76pl455.with_crc(data)[-2:] == Crc16Arc.calc(data).to_bytes(2, "little")
    assert bq79616.with_crc(data)[-2:] == Crc16Modbus.calc(data).to_bytes(2, "little")
    assert ltc681x.with_pec(data)[-2:] == pec.to_bytes(2)


TI_SIX_CELLS = "0B 7319 72FC 730E 730D 7311 72F1 F6DF"


def test_the_bq76pl455_driver_reads_the_cells_of_tis_example():
    driver, table = firmware("bms.drivers.bq76pl455"), firmware("bms.drivers.crc").reflected_table(0xA001)
    plan, reply, mv = driver.plan_for([6], [[]]), hex_bytes(TI_SIX_CELLS), array("H", bytes(12))
    assert driver.parse(reply, 0, table, plan, mv, array("H")) == 1
    for bit in range(8 * len(reply)):
        damaged = (int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply))
        assert driver.parse(damaged, 0, table, plan, mv, array("H")) == 0
    assert list(mv) == [2245, 2247, 2247, 2247, 2246, 2248]


def test_the_bq76pl455_driver_sends_the_frames_of_tis_examples():
    _, sent = started(board(pack__series=48))
    for frame in ("F1 0C 08 5535", "F1 0A 00 5753", "F1 0A 01 9693", "E1 02 02 D097"):
        assert hex_bytes(frame) in sent


def test_the_bq76pl455_model_answers_as_tis_chips_did():
    simulation, _ = started(
        board(pack__series=18, monitor__cells_per_board=6, thermistors=None, link__safe_v=9)
    )
    assert answer(simulation, "89 01 00 0A 00 DA 83") == hex_bytes("00 01 C1 C0")
    assert answer(simulation, "89 01 00 0A 00 DA 84") == b""
    counts = (0x72F1, 0x7311, 0x730D, 0x730E, 0x72FC, 0x7319)
    simulation.world.harness.forced_v |= {6 + n: count * 5 / 65535 for n, count in enumerate(counts)}
    answer(simulation, "F1 02 00 5093")
    assert answer(simulation, "81 01 02 20 7944") == hex_bytes(TI_SIX_CELLS)


TI_ADDRESSING = (
    "D0 03 4C 00 FC 24  D0 03 09 01 0F 74  D0 03 06 00 CB 44  D0 03 06 01 0A 84  D0 03 06 02 4A 85"
    "D0 03 08 02 4E E5  90 00 03 08 00 13 DD  90 02 03 08 03 52 64  C0 03 4C 00 F8 E4"
)


def test_the_bq79616_driver_addresses_three_devices_byte_for_byte_as_ti_does():
    assert hex_bytes(TI_ADDRESSING) in started(with_monitor("bq79616", pack__series=48))[1]


def test_the_bq79616_model_is_addressed_by_tis_bytes():
    simulation, _ = started(with_monitor("bq79616", pack__series=48))
    answer(simulation, "00", baud=4000)
    assert answer(simulation, TI_ADDRESSING) == b"", "it is still waking"
    simulation.pcb.advance(simulation.pcb.now_us + 40_000)
    reply = answer(simulation, TI_ADDRESSING)
    assert [reply[at : at + 5].hex() for at in (0, 7, 14)] == ["0002034c00", "0001034c00", "0000034c00"]


LTC_PECS = {"0001": "3D6E", "E40D28A00100": "AD6A", "000000000000": "C212", "FFFFFFFFFFFF": "664C"}


@pytest.mark.parametrize("data", LTC_PECS)
def test_the_ltc_pecs_are_those_of_the_datasheet(data):
    chain = started(with_monitor("ltc6811"))[0].runtime.system.parts["monitor"].driver
    assert (
        chain.with_pec(hex_bytes(data))
        == ltc681x.with_pec(hex_bytes(data))
        == hex_bytes(data + LTC_PECS[data])
    )


def test_the_ltc_driver_reads_counts_of_100_uv_and_refuses_what_was_not_converted():
    driver, values = firmware("bms.drivers.ltc681x"), firmware("bms.drivers.replies")
    reply, mv = hex_bytes("E40D28A00100AD6A FFFFFFFFFFFF664C 000000000000C213"), array("H", [7] * 9)
    sound = driver.sound_boards(driver.pec_table(), reply, 24, 3)
    taken = values.Values(mv, [[0, 2, 4], [8, 10, 12], [16, 18, 20]], False, 100, 0xFFFF).take(reply, sound)
    assert (sound, taken, list(mv)) == (0b011, 0b001, [356, 4100, 0, 7, 7, 7, 7, 7, 7])


def test_the_ltc_model_gives_the_last_bytes_written_to_the_nearest_device_and_reads_that_first():
    simulation, _ = started(with_monitor("ltc6811", pack__series=24))
    chain, reply = simulation.runtime.system.parts["monitor"].driver, bytearray(16)
    chain.wake(400)
    chain.send(hex_bytes("0001 3D6E  000000000000 C212  E40D28A00100 AD6A"))
    chain.send(hex_bytes("0002 2B0A"), reply)
    assert reply == hex_bytes("E40D28A00100 AD6A  000000000000 C212")
    assert simulation.world.harness.bleeding.nonzero()[0].tolist() == [0]
    chain.send(hex_bytes("0711 C9C0"))
    chain.send(hex_bytes("0004 07C2"), reply)
    assert reply == 2 * hex_bytes("FFFFFFFFFFFF 664C")


def test_the_bq76952_driver_and_model_follow_the_manuals_example_of_a_setting():
    simulation, written = started(board("diy-4s"), at(0, load_a=0))[0], []
    model, chip = simulation.world.chips["monitor"], simulation.runtime.system.parts["monitor"].driver
    model.with_crc, write = False, model.write
    model.write = lambda data: (written.append(data.hex()), write(data))[1]
    chip.subcommand(0x0090, with_crc=False)
    chip.subcommand(0x9180, hex_bytes("7A30"), with_crc=False)
    assert written == ["3e9000", "3e80917a30", "604406"]
    for frame in ("3e8091", "40"):
        write(hex_bytes(frame))
    block = model.read(34)
    assert (block[:2].hex(), block[33], block[32]) == ("7a30", 0x24, ~(0x80 + 0x91 + sum(block[:32])) & 0xFF)
