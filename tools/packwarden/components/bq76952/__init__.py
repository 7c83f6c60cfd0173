"""TI's BQ76952 on I2C, which also measures the current and drives two FETs."""

from packwarden.board.interfaces import MonitorChip

# It works out the temperatures itself, so it has no reference for us to know.
COMPONENTS = {
    "bq76952": MonitorChip("bq76952", "i2c", (), range(4, 17), 5, 1, 0.0, has_shunt=True, drives_fets=True)
}
