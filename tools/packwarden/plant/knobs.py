"""The common ways in which a scenario's event reaches a model."""

from collections.abc import Callable
from typing import Any

# Sets something that a scenario can force or break: (the index from 0 or None, the value or None to let go).
Knob = Callable[[Any, Any], None]


def flag(owner: Any, name: str, then: Callable[[], None] = lambda: None) -> Knob:
    def turn(index: None, value: Any) -> None:
        setattr(owner, name, value is not None)
        then()

    return turn


def member(members: set[int]) -> Knob:
    return lambda index, value: members.discard(index) if value is None else members.add(index)


def entry(values: dict[Any, Any]) -> Knob:
    def turn(index: int | None, value: Any) -> None:
        if value is None:
            values.pop(index, None)
        else:
            values[index] = value

    return turn


def frozen(forced: dict[Any, Any], now: Callable[[Any], float]) -> Knob:
    """Forces a reading to stay where it is."""
    return lambda index, value: entry(forced)(index, None if value is None else now(index))
