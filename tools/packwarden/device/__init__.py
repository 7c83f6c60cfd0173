"""A board at the end of a serial port: finding it, asking it, and installing the firmware on it."""
