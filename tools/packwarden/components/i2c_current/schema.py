"""It has the keys of every analog sensor."""

from packwarden.components.adc_current.schema import Keys

__all__ = ["Keys"]
