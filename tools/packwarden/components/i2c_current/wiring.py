"""It is wired like every analog sensor."""

from packwarden.components.adc_current.wiring import barriers, parts_list, uses

__all__ = ["barriers", "parts_list", "uses"]
