"""CAN on the host: commands, the DBC file, logs and live buses."""
