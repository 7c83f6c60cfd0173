"""The building blocks of the file schemas."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from packwarden.tomlfile import suggest


def key(description: str, default: Any = ..., **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def one_of(choices: Iterable[str]) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"that is not known; {suggest(value, choices)}")
        return value

    return AfterValidator(check)


def _net(value: Any) -> int | str:
    if type(value) is int or (isinstance(value, str) and value.count(".") == 1):
        return value
    raise ValueError('a pin is a GPIO number, or "chip.pin" for a chip under [chips]')


def _counts(value: Any) -> int | list[int]:
    if type(value) is int or (isinstance(value, list) and value and all(type(n) is int for n in value)):
        return value
    raise ValueError("give a whole number, or a list with one for each board")


Net = Annotated[int | str, PlainValidator(_net)]
Counts = Annotated[int | list[int], PlainValidator(_counts)]
Amount = Annotated[float, Field(gt=0, le=100_000)]
Celsius = Annotated[float, Field(ge=-50, le=150)]

Pairs = list[Annotated[list[float], Field(min_length=2, max_length=2)]]


def rises(pairs: list[list[float]]) -> bool:
    """Whether these are [%, a positive value] pairs, in order."""
    in_range = all(0 <= pct <= 100 and value > 0 for pct, value in pairs)
    return in_range and all(a[0] <= b[0] for a, b in pairwise(pairs))
