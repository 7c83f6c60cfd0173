"""Measures the firmware on the emulated RP2040, in emulated time."""
