"""A FET that pulses a Genesys supply."""

from packwarden.board.interfaces import ChargerType

COMPONENTS = {
    "chopper": ChargerType(("tx", "rx", "pwm", "pulse"), "pulse", 1500, 2000, 10_000, suits=("pulse",))
}
