"""Runs at every reset. A soft reset leaves the coil pins and the watchdog as they were, with no one in charge."""

import gc
import sys

import machine


def _make_rp2040_safe() -> None:
    """Drive every output low, as the pull-downs do at power-on. This needs no file, so no file can stop it."""
    sio_out_clear, pin_control, watchdog_control_clear = 0xD000_0018, 0x4001_4004, 0x4005_B000
    machine.mem32[sio_out_clear] = 0x1C7F_FFFF  # all but the Pico's internal GP23 to GP25 and GP29
    for pin in range(29):
        if machine.mem32[pin_control + 8 * pin] & 31 == 6:  # driven by PIO0
            machine.Pin(pin, machine.Pin.OUT, value=0)
    # Left running, it would fire in the middle of a file copy. main.py starts it again.
    machine.mem32[watchdog_control_clear] = 1 << 30


def _make_esp32_safe() -> None:
    if machine.reset_cause() == machine.SOFT_RESET:
        out_clear, high_out_clear = 0x3FF4_400C, 0x3FF4_4018
        machine.mem32[out_clear] = 0x0EEC_F035  # all but the REPL's and the flash chip's pins
        machine.mem32[high_out_clear] = 3
        machine.WDT(timeout=3_600_000)  # it cannot be stopped, only given more time


if sys.platform == "rp2":
    _make_rp2040_safe()
elif sys.platform == "esp32":
    _make_esp32_safe()
del _make_rp2040_safe, _make_esp32_safe

# Collecting often while the modules load packs them together, and leaves the free heap in one piece.
gc.threshold(16_000)

# A word that MicroPython already knows as a name is kept once and compared by its number. Otherwise every
# table and module has its own copy. `bmsctl flash` lists the firmware's words, and this makes each a name.
try:
    with open("bms/words.txt") as _words:
        for _word in _words:
            hasattr(None, _word.strip())
    del _words, _word
except OSError:
    pass
