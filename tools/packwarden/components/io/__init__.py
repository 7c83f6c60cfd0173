"""Buttons, lamps and lifelines: BMS-OK and the external watchdog."""

from packwarden.board.component import Component

COMPONENTS = {"io": Component(serves="io")}
