"""The DMA sampler on the emulator, with a different voltage on each ADC pin."""

import pytest

from packwarden.plant.pcb import Pcb
from pico_rig import Rig, compiled

COUNTS = {26: 500, 27: 1500, 28: 2500}
MAIN = """
import machine, micropython, time
from bms.hardware import Hardware
from bms.sampling import dma, fastpath as raw
dma_lap = 1 << 27
trips = bytearray(1)
def trip(cause):
    trips[0] = cause
fast = raw.FastPath(trip)
sampler = dma.Sampler(%r, Hardware({"mcu": "rp2040"}), fast)
def totals():
    interrupts = machine.disable_irq()
    words = fast.words
    found = time.ticks_us(), words[raw.COUNT], sampler.lost, words[raw.CURRENT_SUM], words[raw.LINK_SUM]
    machine.enable_irq(interrupts)
    return found
"""


def start(current_pin=28, link_pin=26, slow_pins=(27,)):
    pcb = Pcb()
    for pin, counts in COUNTS.items():
        pcb.analog_sources[pin] = lambda counts=counts: counts * 3.3 / 4096
    settings = {"hz": 5000, "current_pin": current_pin, "link_pin": link_pin, "slow_pins": slow_pins}
    return Rig(MAIN % settings, compiled("bms.sampling.dma", "bms.hardware"), pcb)


def check_interval(rig, before, current_pin=28, link_pin=26):
    time_us, count, lost, current, link = (b - a for a, b in zip(before, rig.value("totals()"), strict=True))
    assert count + lost == pytest.approx(time_us / 200, abs=6)
    assert (current, link) == (count * COUNTS[current_pin], count * COUNTS[link_pin])
    return lost


@pytest.mark.parametrize(("current", "link", "slow"), [(26, 27, ()), (28, 26, (27,)), (27, None, ())])
def test_every_sample_arrives_on_its_own_channel(current, link, slow):
    with start(current, link, slow) as rig:
        before = rig.value("totals()")
        rig.wait(500)
        assert check_interval(rig, before, current, link or current) == 0
        for pin in slow:
            assert rig.value(f"sampler.slow({pin})") == COUNTS[pin]


def test_an_overrun_is_counted_and_leaves_the_channels_in_order():
    with start() as rig:
        before = rig.value("totals()")
        rig.run(
            "i = machine.disable_irq(); _ = [time.sleep_us(1000) for _ in range(200)]; machine.enable_irq(i)"
        )
        assert check_interval(rig, before) > 500


def test_sampling_goes_on_when_the_transfer_count_runs_out():
    with start() as rig:
        # Bring the end of the lap near: stop both ends, and start the channel again with few rings to go.
        rig.run("sampler.timer.deinit(); sampler.stop_adc(); sampler.copier.active(0)")
        rig.run("machine.mem32[0x50000444] = 1 << sampler.copier.channel")
        rig.run(
            "sampler.copier.config(write=sampler.ring, count=2048, trigger=True); sampler.copier.active(1)"
        )
        rig.run("sampler.state[1] = dma_lap - 2048; fast.words[raw.TAIL] = 0")
        rig.run(
            "sampler.timer.init(freq=1000, callback=sampler.take, hard=True); machine.mem32[0x4004C000] = 0x70009"
        )
        before = rig.value("totals()")
        rig.wait(400)
        assert check_interval(rig, before) == 0


def test_the_pass_and_its_trip_allocate_nothing():
    with start() as rig:
        rig.run("sampler.timer.deinit(); fast.words[raw.HIGH] = 100; time.sleep_ms(5)")
        rig.run("(lambda: (micropython.heap_lock(), sampler.take(None), micropython.heap_unlock()))()")
        assert rig.value("trips[0]") == 2


def test_a_soft_reset_starts_it_again_in_order():
    with start() as rig:
        rig.run("")
        rig.pico.write(b"\x04")
        rig.wait(500)
        before = rig.value("totals()")
        assert before[1] < 2500
        rig.wait(100)
        assert check_interval(rig, before) == 0
