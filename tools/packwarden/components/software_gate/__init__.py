"""The gate on a timer and pin interrupts."""

from packwarden.board.interfaces import Gate

COMPONENTS = {"software": Gate()}
