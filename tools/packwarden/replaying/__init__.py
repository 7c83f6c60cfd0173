"""Runs the firmware's gauge on traces: replay, its plot and the benchmark."""
