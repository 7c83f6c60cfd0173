"""A FET on a PWM pin that chops a Genesys supply. The current sensor is filtered, and reads the pulses' mean."""

from machine import PWM, Pin

from bms.drivers import genesys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.hardware import Hardware
    from bms.readings import Readings


class Charger(genesys.Charger):
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        super().__init__(hardware, settings)
        self.pwm = PWM(Pin(settings["pwm"]), freq=1000, duty_u16=0)
        self.wave = (1000, 0)

    def drive(self, order: "Any", readings: "Readings", dt_ms: int) -> None:
        wave = (order.hz, int(65535 * order.duty)) if order else (self.wave[0], 0)
        if wave != self.wave:
            self.wave = wave
            self.pwm.freq(wave[0])
            self.pwm.duty_u16(wave[1])
        super().drive(order, readings, dt_ms)
        self.current_ma = -readings.current_ma
