"""The Raspberry Pi Pico and Pico W. Both have the same pins free."""

from packwarden.ports.base import Behaviour, BusPins, Mcu, Registers

# RP2040 datasheet, 2.19.2.
_BUS_PINS: BusPins = {
    "uart": {"tx": ((0, 12, 16, 28), (4, 8, 20)), "rx": ((1, 13, 17), (5, 9, 21))},
    "spi": {
        "sck": ((2, 6, 18, 22), (10, 14, 26)),
        "mosi": ((3, 7, 19), (11, 15, 27)),
        "miso": ((0, 4, 16, 20), (8, 12, 28)),
    },
    "i2c": {
        "sda": (tuple(range(0, 29, 4)), tuple(range(2, 29, 4))),
        "scl": (tuple(range(1, 29, 4)), tuple(range(3, 29, 4))),
    },
}

MCU = Mcu(
    title="Raspberry Pi Pico",
    name="RP2040",
    architecture="armv6m",
    gpio=frozenset({*range(23), 26, 27, 28}),
    reserved=dict.fromkeys((23, 24, 25, 29), "the board's supply or LED, and the radio on a W board"),
    input_only=frozenset(),
    no_coil=frozenset(),
    bus_pins=_BUS_PINS,
    adc=frozenset({26, 27, 28}),
    adc_full_mv=3300,
    adc_linear_v=(0.0, 3.3),
    gate="pio",
    sampler="dma",
    sample_hz=5000,
    behaviour=Behaviour(
        description="Raspberry Pi Pico with RP2040",
        longest_watchdog_ms=8388,
        registers=Registers(
            output_set=(0xD000_0014,),
            output_clear=(0xD000_0018,),
            pin_function=0x4001_4004,
            pin_stride=8,
            gpio_function=5,
            pwm_function=4,
            watchdog=0x4005_8000,
        ),
    ),
)
