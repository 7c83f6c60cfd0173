"""The CAN messages, and the link that carries them."""
