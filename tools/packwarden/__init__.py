"""Packwarden on the host: bmsctl, the simulator and the tools around the firmware."""
