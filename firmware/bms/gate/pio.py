"""The gate in the RP2040's PIO, which keeps every rule with no help from the CPU. It takes all of PIO0.

State machine 0 owns the coils. Each of the other three waits on one trip line.
"""

# The PIO assembler supplies the names of its instructions.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload"

import rp2
from machine import Pin, disable_irq, enable_irq, mem32
from micropython import const

from bms.gate import base
from bms.gate.causes import HEARTBEAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.hardware import Hardware

_COIL_KHZ = const(256)
_WATCH_HZ = const(5_000_000)
_WATCHERS = const(3)

# PIO flags.
_TRIPPED = const(4)  # only the CPU clears it; while it is set, the pack cannot be connected
_CONNECTED = const(5)

# Instructions that the CPU forces on state machine 0 (datasheet 3.4). A jump is just its address.
_SET_PINS_0 = const(0xE000)
_PULL_NOBLOCK = const(0x8080)
_MOV_ISR_OSR = const(0xA0C7)
_IRQ_CLEAR = const(0xC040)

_SM0_ADDR = 0x5020_00D4
_GPIO_IN = 0xD000_0004


def _coil_program(low: tuple, safe: list, live: list, count_bits: int, count_cycles: int) -> "Any":
    """Takes a word with a combination in its low four bits and a first count above them, then heartbeats."""

    @rp2.asm_pio(out_init=low, set_init=low, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        set(pins, 0)
        irq(clear, _CONNECTED)
        mov(x, isr)
        label("dead time")
        jmp(x_dec, "dead time")[31]
        pull(block)
        out(x, 4)

        for masks, found, otherwise in ((safe, "safe", "not safe"), (live, "live", "trip")):
            for mask in masks[:-1]:
                set(y, mask)
                jmp(x_not_y, mask)
                jmp(found)
                label(mask)
            if masks:
                set(y, masks[-1])
                jmp(x_not_y, otherwise)
                label(found)
            if masks is safe and masks:
                mov(pins, x)
                wait(1, irq, 7)  # for ever: a safe combination needs no heartbeat
                label("not safe")
        if not live:
            jmp("trip")

        wait(0, irq, _TRIPPED)
        mov(pins, x)
        irq(_CONNECTED)
        jmp("count")
        label("listen")
        pull(noblock)[count_cycles // 3 - 1]  # a heartbeat if there is one, else x
        label("count")
        out(x, count_bits)[(count_cycles + 1) // 3 - 1]
        jmp(x_dec, "listen")[(count_cycles + 2) // 3 - 1]

        label("trip")
        irq(_TRIPPED)
        irq(0)  # tells the CPU

    return program


def _watch_program(low: tuple) -> "Any":
    @rp2.asm_pio(set_init=low)
    def program() -> None:
        wait(0, pin, 0)
        irq(_TRIPPED)
        wait(1, irq, _CONNECTED)
        set(pins, 0)

    return program


class Gate(base.Gate):
    def __init__(self, settings: dict, hardware: "Hardware") -> None:
        super().__init__(settings, hardware)
        self.first_pin = first = settings["pins"][0]
        coils = len(settings["pins"])
        if list(settings["pins"]) != list(range(first, first + coils)):
            raise ValueError("the PIO gate needs its coils on consecutive pins")
        self.all_coils = (1 << coils) - 1
        self.sent = 0
        self.watchers: list = []

        # The count's width bounds the time-out, whatever word the CPU sends. A count is at most 96 cycles.
        bits, cycles = 0, settings["heartbeat_ms"] * _COIL_KHZ
        while cycles >> bits > 96:
            bits += 1
        self.beat = (1 << bits) - 1
        # No heartbeat is taken during the dead time, so the first wait is shorter.
        self.first_count = (3 << bits) // 4 << 4

        low = (rp2.PIO.OUT_LOW,) * coils
        safe = [mask for mask in self.safe if mask]
        live = [mask for mask in self.legal if mask not in self.safe]
        program = _coil_program(low, safe, live, bits, cycles >> bits)
        self.coils = machine = rp2.StateMachine(
            0, program, 1000 * _COIL_KHZ, out_base=Pin(first), set_base=Pin(first)
        )
        self.start = mem32[_SM0_ADDR]
        machine.put(settings["dead_time_ms"] * _COIL_KHZ // 32)
        machine.exec(_PULL_NOBLOCK)
        machine.exec(_MOV_ISR_OSR)
        machine.exec(_IRQ_CLEAR | _TRIPPED)
        machine.irq(lambda _: self.trip(HEARTBEAT), hard=True)
        machine.active(1)

        self.watch_lines(settings, hardware)
        program = _watch_program(low)
        for number, (line, _) in enumerate(self.lines[:_WATCHERS]):
            watcher = rp2.StateMachine(1 + number, program, _WATCH_HZ, in_base=line, set_base=Pin(first))
            watcher.active(1)
            self.watchers.append(watcher)

    def apply(self) -> None:
        if self.wanted == self.sent and not self.cause:
            return
        machine = self.coils
        interrupts = disable_irq()
        mask = self.allowed()
        if mask != self.sent:
            if self.sent:
                machine.active(0)
                machine.exec(_SET_PINS_0)
                while machine.tx_fifo():
                    machine.exec(_PULL_NOBLOCK)
                machine.exec(self.start)
                machine.active(1)
            if mask:
                machine.put(self.first_count | mask)
            self.sent = mask
        enable_irq(interrupts)

    def reset(self) -> None:
        self.command(0)
        self.coils.exec(_IRQ_CLEAR | _TRIPPED)
        for watcher in self.watchers:
            watcher.restart()
        super().reset()

    def heartbeat(self) -> None:
        # A trip must not fall in between: the word would be left waiting, and taken for a combination.
        interrupts = disable_irq()
        if self.sent not in self.safe and not self.coils.tx_fifo():
            self.coils.put(self.beat)
        enable_irq(interrupts)

    def driven(self) -> int:
        return mem32[_GPIO_IN] >> self.first_pin & self.all_coils
