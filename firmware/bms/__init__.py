"""Packwarden firmware. Importing it does nothing; `main.py` starts it."""
