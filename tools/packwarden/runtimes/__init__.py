"""The three places where the same firmware runs: CPython, MicroPython's unix port and an emulated RP2040."""
