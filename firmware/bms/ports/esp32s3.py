"""The ESP32-S3, on a WROOM-1 module. The addresses are from Espressif's register description (SVD)."""

from bms.ports.espressif import EspressifPort


class Port(EspressifPort):
    OUTPUTS = tuple(range(19)) + (21, 38, 39, 40, 41, 42, 45, 46, 47, 48)
    OUTPUT_CLEAR = (0x6000_400C, 0x6000_4018)
    PIN_SIGNAL = 0x6000_4554
    PWM_SIGNALS = range(73, 81)
