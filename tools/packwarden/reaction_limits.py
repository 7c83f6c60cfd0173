"""The longest time from an event to the coils dropping, in ms. `prove` and `bench` both hold a board to these."""

PIO_LINE_MS = 0.01
SAMPLED_MS = 2  # at 5 kHz
LINE_MS = 10
REQUEST_MS = 40
VOLTAGE_MS = 100
HANG_MS = 150
TEMPERATURE_MS = LOST_MS = SUPPLY_MS = CONTACT_MS = 250
SENSOR_MS = 500
WIRE_MS = 1000
