"""The gate owns the switch pins: one set of rules, several back ends."""
