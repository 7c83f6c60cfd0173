"""State of charge and health. Pure Python, so the host tools run the same code as the board."""
