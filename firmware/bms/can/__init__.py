"""A dispatcher for each CAN controller, and one module for each protocol that can share it."""
