"""A buck stage of our own, on a PWM pin."""

from packwarden.board.interfaces import ChargerType

COMPONENTS = {"buck": ChargerType(("pwm", "buck"), "cccv", 0, 500, 5000, suits=("charger",))}
