"""`machine`, `time` and the rest on a virtual clock, over a `Pcb`.

These files run under both CPython and MicroPython's unix port, so they use only what both have. The runtime
sets each module's `mcu` before the firmware imports it.
"""
