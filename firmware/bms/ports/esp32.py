"""The first ESP32, on a WROOM module. The addresses are from Espressif's register description (SVD)."""

from bms.ports.espressif import EspressifPort


class Port(EspressifPort):
    OUTPUTS = (0, 2, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33)
    OUTPUT_CLEAR = (0x3FF4_400C, 0x3FF4_4018)
    PIN_SIGNAL = 0x3FF4_4530
    PWM_SIGNALS = range(71, 87)
