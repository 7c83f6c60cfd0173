"""The log on the SD card: its blocks, its place on the card, and what goes into it."""
