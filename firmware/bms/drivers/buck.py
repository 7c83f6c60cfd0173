"""A buck stage on a PWM pin, with its current loop. The loop's output is the mean voltage at the switch."""

from machine import PWM, Pin

from bms.charging.pi import Pi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.hardware import Hardware
    from bms.readings import Readings

_MOST_DUTY = 0.95


class Charger:
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        self.pwm = PWM(Pin(settings["pwm"]), freq=settings["hz"], duty_u16=0)
        self.supply_mv = settings["supply_mv"]
        self.loop = Pi(settings["mv_per_ma"], settings["mv_per_ma_ms"])
        self.longest_ms = settings["step_ms"]
        self.age_ms = self.current_ma = 0
        self.failed = self.on = False

    def drive(self, order: "Any", readings: "Readings", dt_ms: int) -> None:
        self.current_ma, mv = -readings.current_ma, 0.0
        if order:
            if not self.on:
                self.loop.integral = float(readings.pack_mv)  # where current is about to flow
            # A late step must not take a larger stride: the stage has long settled.
            stride_ms = min(dt_ms, self.longest_ms)
            mv = self.loop.step(order.ma - self.current_ma, _MOST_DUTY * self.supply_mv, stride_ms)
        self.on = bool(order)
        self.pwm.duty_u16(int(65535 * mv / self.supply_mv))
