"""The PIO gate's two programs, assembled for one board's combinations."""

# The PIO assembler supplies the names of its instructions.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, arg-type"

import rp2
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# PIO flags.
TRIPPED = const(4)  # only the CPU clears it; while it is set, the pack cannot be connected
_CONNECTED = const(5)


def coil_program(low: tuple, safe: list, live: list, count_bits: int, count_cycles: int) -> "Any":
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

        wait(0, irq, TRIPPED)
        mov(pins, x)
        irq(_CONNECTED)
        jmp("count")
        label("listen")
        pull(noblock)[count_cycles // 3 - 1]  # a heartbeat if there is one, else x
        label("count")
        out(x, count_bits)[(count_cycles + 1) // 3 - 1]
        jmp(x_dec, "listen")[(count_cycles + 2) // 3 - 1]

        label("trip")
        irq(TRIPPED)
        irq(0)  # tells the CPU

    return program


def watch_program(low: tuple) -> "Any":
    @rp2.asm_pio(set_init=low)
    def program() -> None:
        wait(0, pin, 0)
        irq(TRIPPED)
        wait(1, irq, _CONNECTED)
        set(pins, 0)

    return program
