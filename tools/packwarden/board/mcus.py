"""What each pin of each microcontroller board can do."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mcu:
    title: str
    gpio: frozenset[int]
    input_only: frozenset[int]
    no_coil: frozenset[int]  # pins that pulse or are pulled up during boot
    adc: frozenset[int]
    adc_full_mv: int  # what 4096 counts stand for
    adc_linear_v: tuple[float, float]
    gate: str
    sampler: str
    sample_hz: int  # the default and the most

    def bus_id(self, kind: str, pins: dict[str, int]) -> int:
        """Which of the MCU's buses these pins belong to. ValueError says why there is none."""
        if self is not RP2040:
            return {"uart": 1, "spi": 1, "i2c": 0}[kind]  # any pin can have any function
        options = {signal: _RP2040_PINS[kind][signal] for signal in pins}
        for signal, pin in pins.items():
            usable = sorted(self.gpio & {*options[signal][0], *options[signal][1]})
            if pin not in usable:
                raise ValueError(f"{signal} = {pin}: on the RP2040 that signal needs one of {usable}")
        for bus in (0, 1):
            if all(pin in options[signal][bus] for signal, pin in pins.items()):
                return bus
        raise ValueError(f"{', '.join(pins)} are pins of different {kind.upper()} buses on the RP2040")


# RP2040 datasheet, 2.19.2: for each signal, the pins of bus 0 and of bus 1.
_RP2040_PINS: dict[str, dict[str, tuple[tuple[int, ...], ...]]] = {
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

RP2040 = Mcu(
    title="Raspberry Pi Pico",
    gpio=frozenset({*range(23), 26, 27, 28}),
    input_only=frozenset(),
    no_coil=frozenset(),
    adc=frozenset({26, 27, 28}),
    adc_full_mv=3300,
    adc_linear_v=(0.0, 3.3),
    gate="pio",
    sampler="dma",
    sample_hz=5000,
)

# A WROOM module: 1 and 3 are the REPL, 6 to 11 the flash. Only ADC1 works beside the radio.
ESP32 = Mcu(
    title="ESP32-WROOM",
    gpio=frozenset({0, 2, 4, 5, *range(12, 20), 21, 22, 23, 25, 26, 27, *range(32, 37), 39}),
    input_only=frozenset({34, 35, 36, 39}),
    no_coil=frozenset({0, 2, 5, 12, 14, 15}),
    adc=frozenset({32, 33, 34, 35, 36, 39}),
    adc_full_mv=4096,
    adc_linear_v=(0.15, 2.45),
    gate="software",
    sampler="polled",
    sample_hz=1000,
)

MCUS = {"rp2040": RP2040, "esp32": ESP32}
