"""Stands in for `time`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

mcu: "Any" = None
_WRAP = (1 << 30) - 1


def ticks_us() -> int:
    return (mcu.now_us + mcu.ticks_offset_us) & _WRAP


def ticks_ms() -> int:
    return (mcu.now_us + mcu.ticks_offset_us) // 1000 & _WRAP


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _WRAP


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + (1 << 29)) & _WRAP) - (1 << 29)


def sleep_us(duration: int) -> None:
    mcu.spend(duration)


def sleep_ms(duration: int) -> None:
    mcu.spend(duration * 1000)


def sleep(duration: float) -> None:
    mcu.spend(duration * 1_000_000)
