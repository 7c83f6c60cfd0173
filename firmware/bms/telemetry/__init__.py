"""Our own CAN messages, and where their values come from."""
