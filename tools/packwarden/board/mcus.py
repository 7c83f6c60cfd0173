"""The microcontrollers under the names that programs already import. Their facts are in `packwarden.ports`."""

from packwarden.ports import MCUS, Mcu

__all__ = ["ESP32", "MCUS", "RP2040", "Mcu"]

RP2040, ESP32 = MCUS["rp2040"], MCUS["esp32"]
