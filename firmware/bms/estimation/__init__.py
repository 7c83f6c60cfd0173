"""State of charge and health. Pure Python, so the host tools run the same code as the board."""

try:
    from micropython import const
except ImportError:  # on the host

    def const(value: object) -> object:  # type: ignore[misc]
        return value
