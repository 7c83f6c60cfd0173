"""Charging strategies and their control loops. They know no driver."""
