"""The Picos' sampler: the ADC runs freely, DMA fills a ring, and a hard timer takes what has come in."""

from array import array

import micropython
import rp2
from machine import ADC, Pin, mem32
from micropython import const
from uctypes import addressof

from bms.sampling import fastpath

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from bms.hardware import Hardware
    from bms.sampling.fastpath import FastPath

# RP2040 datasheet 4.9.6 and 2.5.7. The port says where the ADC's registers begin.
_ADC_CS, _ADC_FCS, _ADC_FIFO, _ADC_DIV = 0x00, 0x08, 0x0C, 0x10
_ENABLE, _START_MANY, _READY = 1, 8, 0x100
_FIFO_TO_DMA, _FIFO_EMPTY, _FIFO_ERRORS = 0x0100_0009, 0x100, 0xC00
_ADC_HZ, _FIRST_PIN = 48_000_000, 26
_TRANS_COUNT, _TRANS_COUNT_TRIGGER = 8, 0x1C

_PASS_HZ = const(850)  # with two samples to confirm it, a fault trips within 2 ms
_RING_BITS = const(9)  # it outlasts a typical flash erase, during which no pass runs
_RING = const(1 << _RING_BITS)
# An RP2350 counts transfers in 28 bits.
_LAP = const(1 << 27)  # transfers before the second channel starts the first again; a whole number of rings

# The words of `Sampler.state`.
_COUNTER = const(0)  # the address of the transfer counter
_TAKEN = const(1)  # samples that have been handed on or lost, modulo a lap
_STRIDE = const(2)
_LOST = const(3)  # frames
_WORDS_AT = const(4)  # the addresses of the fast path's arrays
_RING_AT = const(5)
_HISTORY_AT = const(6)
_TAIL_AT = const(7)  # and of three of its words
_HEAD_AT = const(8)
_CAUSE_AT = const(9)


def _make_pass(state: array, scan: "Callable", trip: "Callable") -> "Callable":
    """The timer's callback. It is a closure, because looking up a name costs as much as taking a sample.

    It may close over four names at most: with more, calling it allocates.
    """

    @micropython.viper
    def take(_timer: object):  # type: ignore[no-untyped-def]  # noqa: ANN202
        own = ptr32(state)
        cause = ptr32(own[_CAUSE_AT])
        head = (0 - ptr32(own[_COUNTER])[0]) & (_LAP - 1)
        waiting = (head - own[_TAKEN]) & (_LAP - 1)
        own[_TAKEN] = head
        # If the ring has been overrun, or is about to be, skip whole frames: the channels must stay in order.
        if waiting >= _RING - 32:
            tail = ptr32(own[_TAIL_AT])
            while waiting > _RING // 2:
                waiting -= own[_STRIDE]
                tail[0] = (tail[0] + own[_STRIDE]) & (_RING - 1)
                own[_LOST] = (own[_LOST] + 1) & (_LAP - 1)
        ptr32(own[_HEAD_AT])[0] = head & (_RING - 1)
        known = cause[0]
        scan(own[_WORDS_AT], own[_RING_AT], own[_HISTORY_AT])
        if cause[0] != known:
            trip(cause[0])

    return take


class Sampler:
    """`settings` has `hz`, `current_pin`, `link_pin` (or None) and `slow_pins`."""

    def __init__(self, settings: dict, hardware: "Hardware", fast: "FastPath") -> None:
        current_pin = settings["current_pin"]
        link_pin = current_pin if settings["link_pin"] is None else settings["link_pin"]
        self.pins = pins = sorted({current_pin, link_pin} | set(settings["slow_pins"]))  # the ADC's order
        for pin in pins:
            ADC(Pin(pin))

        # The DMA wraps by masking its address, so the ring must be aligned to its size.
        self.space = array("H", bytes(4 * _RING))
        skip = -addressof(self.space) % (2 * _RING) // 2
        self.ring = memoryview(self.space)[skip : skip + _RING]
        self.fast = fast
        fast.use_ring(self.ring, len(pins), pins.index(current_pin), pins.index(link_pin))

        self.adc = hardware.port.ADC
        self.stop_adc()
        self._start_dma(hardware.port.ADC_DREQ)
        self.state = array("I", (addressof(self.copier.registers) + _TRANS_COUNT, 0, len(pins), 0))
        for buffer in (fast.words, fast.ring, fast.history):
            self.state.append(addressof(buffer))
        for word in (fastpath.TAIL, fastpath.HEAD, fastpath.TRIP_CAUSE):
            self.state.append(addressof(fast.words) + 4 * word)
        mem32[self.adc + _ADC_DIV] = round(256 * _ADC_HZ / (settings["hz"] * len(pins))) - 256
        round_robin = sum(1 << pin - _FIRST_PIN for pin in pins)
        mem32[self.adc + _ADC_CS] = round_robin << 16 | pins[0] - _FIRST_PIN << 12 | _START_MANY | _ENABLE
        self.take = _make_pass(self.state, fastpath.scan, fast.trip)
        self.timer = hardware.timer(_PASS_HZ, self.take, hard=True)

    @property
    def lost(self) -> int:
        """Frames that were overwritten before a pass had taken them."""
        return self.state[_LOST]

    def slow(self, pin: int) -> int:
        """The latest count on one of the slow pins."""
        return self.ring[
            (self.fast.words[fastpath.TAIL] - len(self.pins) + self.pins.index(pin)) & (_RING - 1)
        ]

    def stop_adc(self) -> None:
        """A soft reset leaves it running, with its FIFO full."""
        mem32[self.adc + _ADC_CS] = _ENABLE
        while not mem32[self.adc + _ADC_CS] & _READY:
            pass
        while not mem32[self.adc + _ADC_FCS] & _FIFO_EMPTY:
            mem32[self.adc + _ADC_FIFO]
        mem32[self.adc + _ADC_FCS] = _FIFO_TO_DMA | _FIFO_ERRORS

    def _start_dma(self, dreq: int) -> None:
        copier: Any = rp2.DMA()  # the stubs lack its registers
        restarter: Any = rp2.DMA()
        self.copier, self.restarter = copier, restarter
        self.lap = array("I", (_LAP,))
        restarter.config(
            read=self.lap,
            write=addressof(copier.registers) + _TRANS_COUNT_TRIGGER,
            count=1,
            ctrl=restarter.pack_ctrl(inc_read=False, inc_write=False),
        )
        control = copier.pack_ctrl(
            size=1,
            inc_read=False,
            ring_sel=True,
            ring_size=_RING_BITS + 1,
            treq_sel=dreq,
            chain_to=restarter.channel,
        )
        copier.config(read=self.adc + _ADC_FIFO, write=self.ring, count=_LAP, ctrl=control, trigger=True)
