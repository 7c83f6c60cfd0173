"""A fault or a warning that has happened."""


class Event:
    """`index` is the cell, sensor or relay, from 1. `value` is in thousandths of its unit."""

    def __init__(self, code: str, index: int = 0, value: int = 0, detail: str = "") -> None:
        self.code = code
        self.index = index
        self.value = value
        self.detail = detail
