"""The Raspberry Pi Pico 2 and Pico 2 W, on the Arm cores. Their pins do all that a Pico's do."""

from dataclasses import replace

from packwarden.ports import rp2040
from packwarden.ports.base import Behaviour, Registers

MCU = replace(
    rp2040.MCU,
    title="Raspberry Pi Pico 2",
    name="RP2350",
    architecture="armv7emsp",
    weak_pull_down="an open RP2350 input can stay high against its own pull-down (erratum E9)",
    behaviour=Behaviour(
        description="Raspberry Pi Pico2 with RP2350",
        longest_watchdog_ms=16_777,
        registers=Registers(
            output_set=(0xD000_0018,),
            output_clear=(0xD000_0020,),
            pin_function=0x4002_8004,
            pin_stride=8,
            gpio_function=5,
            pwm_function=4,
            watchdog=0x400D_8000,
        ),
    ),
)
