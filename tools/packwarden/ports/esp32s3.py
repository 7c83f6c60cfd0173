"""The ESP32-S3, on a WROOM-1 module. Only pins that are free on every variant of that module are offered."""

from dataclasses import replace

from packwarden.ports import esp32
from packwarden.ports.base import Registers

_ADC_LINEAR_V = (0.1, 2.9)  # Espressif gives 0 to 3.1 V as measurable; this keeps clear of both ends

MCU = replace(
    esp32.MCU,
    title="ESP32-S3-WROOM-1",
    name="ESP32-S3",
    gpio=frozenset({*range(19), 21, *range(38, 43), *range(45, 49)}),
    reserved=dict.fromkeys((19, 20), "USB")
    | dict.fromkeys(range(26, 38), "the flash chip or the PSRAM")
    | dict.fromkeys((43, 44), "the REPL"),
    input_only=frozenset(),
    # The strapping pins, and those that are said to go high at reset or while flashing.
    no_coil=frozenset({0, 3, 18, 39, 45, 46, 48}),
    boot_pins={
        0: esp32.MCU.boot_pins[0],
        45: "high at power-on, it can give the flash chip 1.8 V, and the module does not start",
        46: esp32.MCU.boot_pins[2],
    },
    adc=frozenset(range(1, 11)),  # ADC1
    adc_linear_v=_ADC_LINEAR_V,
    behaviour=replace(
        esp32.MCU.behaviour,
        description="Generic ESP32S3 module with ESP32S3",
        pulse_counters=4,
        adc_curve_v=(0.0, _ADC_LINEAR_V[1], 3.1),
        registers=Registers(
            output_set=(0x6000_4008, 0x6000_4014),
            output_clear=(0x6000_400C, 0x6000_4018),
            pin_function=0x6000_4554,
            pin_stride=4,
            gpio_function=256,
            pwm_function=73,
        ),
    ),
)
